import json

import pytest
import typer
from typer.testing import CliRunner

from fin_monitor.cli import calculators
from fin_monitor.exceptions import InputError

app = typer.Typer()
app.command()(calculators.arl)
app.command()(calculators.design)


def run(line, *more):
    return CliRunner().invoke(app, [*line.split(), *map(str, more)], catch_exceptions=False)


def test_arl_prints_a_json_row_for_each_shift():
    rows = json.loads(run("arl --window 150 --k 1.8 --shift 0 --shift -0.25 --runs 20000 --json").stdout)[
        "rows"
    ]
    assert [row["shift"] for row in rows] == [0, -0.25]
    for row, printed in zip(rows, (452.05, 97.58), strict=True):
        assert abs(row["arl"] - printed) < 4 * row["sd"] * (1 / 20_000 + 1 / 30_000) ** 0.5
        assert row["se"] < row["median"] < row["arl"]


def test_arl_shows_the_limits_and_an_exact_answer():
    text = run("arl --window 12 --k 2.31 --exact").stdout
    assert "below 2 or above 10" in text
    assert "396.6660" in text


def test_capped_runs_show_as_a_bound_with_a_warning():
    line = "arl --window 150 --k 4 --cap 1000 --runs 500 --noise garch"
    shown = run(line)
    assert "≥" in shown.stdout
    assert "of 500 runs had no alarm" in shown.stderr
    row = json.loads(run(line, "--json").stdout)["rows"][0]
    assert row["arl"] is None
    assert row["capped"] > 0


@pytest.mark.parametrize(("window", "k"), [(150, 1.80), (441, 1.39)])
def test_design_gives_the_papers_k(window, k):
    found = json.loads(run(f"design --arl0 435 --window {window} --json").stdout)
    assert (found["window"], found["k"]) == (window, k)
    assert found["arl0"] > 435


def test_design_says_when_the_search_ended_too_soon():
    shown = run("design --arl0 100 --shift 0.1 --longest-window 12")
    assert "windows up to 12" in shown.stdout
    assert "--longest-window" in shown.stderr


def test_design_draws_both_figures(tmp_path):
    shown = run("design --arl0 40 --window 10 --shift 0.5 --json --plot", tmp_path / "design.svg")
    picture = (tmp_path / "design.svg").read_text()
    assert "In-control ARL against k" in picture
    assert "Delay against the window" in picture
    assert f"M = 10, k = {json.loads(shown.stdout)['k']:.2f}" in picture


@pytest.mark.parametrize(("name", "message"), [("plot.txt", ".png"), ("absent/plot.png", "does not exist")])
def test_a_bad_plot_path_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        run("design --plot", tmp_path / name)

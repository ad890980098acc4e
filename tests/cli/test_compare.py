import json
from dataclasses import asdict

import numpy as np
import pytest

from fin_monitor.research import comparison
from tests.support import noise, prices, write_csv

QUICK = ["--arl0", 50, "--runs", 200]


@pytest.fixture
def run(cli):
    return lambda options, status=0: cli("compare", *QUICK, "--no-report", *options.split(), status=status)


def test_json_is_the_comparison_that_the_options_ask_for(run):
    result = run("--noise t --df 4 --shift 1 --shift 0.5 --start zero --seed 3 --json")
    expected = comparison.compare("t", df=4, arl0=50, runs=200, shifts=(0.5, 1), start="zero", seed=3)
    assert json.loads(result.out) == json.loads(json.dumps(asdict(expected)))
    assert (expected.noise, result.err) == ("t4", "")


def test_the_table_fits_80_columns_and_stars_the_best_at_each_shift(run):
    lines = run("--noise garch").out.splitlines()
    assert max(map(len, lines)) <= 80
    assert lines[3].split() == ["chart", "ARL0", "0σ", "0.1σ", "0.25σ", "0.5σ", "1σ", "2σ"]
    rows = [line.split()[-5:] for line in lines[5 : lines.index("", 5)]]
    for column in zip(*rows, strict=True):
        delays = {cell: float(cell.strip("≥*").replace(",", "")) for cell in column}
        assert {delay for cell, delay in delays.items() if cell.endswith("*")} == {min(delays.values())}


def test_capped_runs_are_marked_and_warned_of(run):
    result = run("--noise garch --shift 3 --arl0 435")
    assert "≥" in next(line for line in result.out.splitlines() if line.startswith("Shewhart, standardised"))
    assert "lower bounds" in result.err


def test_a_series_fitted_null_gives_the_delays_of_the_noise_it_came_from(cli, tmp_path):
    write_csv(tmp_path / "fund.csv", prices(noise(1300)))
    options = ["--arl0", 100, "--runs", 1000, "--shift", 1, "--json"]
    fitted = cli("compare", "fund.csv", "--model", "independent", *options).json
    named = cli("compare", "--no-report", *options).json
    assert fitted["noise"] == "independent signs, fitted to fund"
    assert "fitted to fund" in (tmp_path / "reports/compare/index.html").read_text(encoding="utf-8")
    ours, theirs = (
        next(chart for chart in found["charts"] if chart["name"] == "CUSUM k=0.5")
        for found in (fitted, named)
    )
    # The sample's σ is exact by construction, so only the two simulations' errors remain.
    assert abs(ours["delays"][0] - theirs["delays"][0]) < 4 * np.hypot(
        *ours["delay_ses"], *theirs["delay_ses"]
    )


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("short.csv", "longer history"),
        ("short.csv --noise t", "give one"),
        ("--model gjr", "name one"),
        ("--target 3%", "name one"),
        ("--target-sharpe 1 --floor 1%", "name one"),
        ("--target-sharpe 1 --shift 1", "leave --shift and --start out"),
        ("short.csv --floor 1%", "add --target"),
    ],
)
def test_a_request_that_names_no_usable_noise_or_promise_is_refused(run, tmp_path, options, said):
    write_csv(tmp_path / "short.csv", prices(noise(100)))
    assert said in run(options, status=2).err


def test_a_target_compares_stopping_rules_in_json_the_terminal_and_the_page(cli, tmp_path):
    options = ["compare", "--target-sharpe", 2, "--noise", "t", "--runs", 300, "--seed", 3]
    expected = comparison.compare_stops("t", target_sharpe=2, runs=300, seed=3)
    assert cli(*options, "--json", "--no-report").json == json.loads(json.dumps(asdict(expected)))
    *lines, _ = cli(*options).out.splitlines()
    page = (tmp_path / "reports/compare/index.html").read_text(encoding="utf-8")
    assert max(map(len, lines)) <= 80
    for rule in expected.rules:
        cells = [f"{rule.false_alarm_chance:.1%}", *(f"{share:.0%}" for share in rule.found)]
        assert (
            next(line for line in lines if line.startswith(rule.name)).replace("*", "").split()[-4:] == cells
        )
        row = page.split(f'<th scope="row">{rule.name}')[1].split("</tr>")[0]
        assert all(f"{cell} <small>" in row for cell in cells)


def test_a_series_target_and_floor_become_sharpe_ratios_at_its_volatility(cli, tmp_path):
    returns = noise(1260)
    write_csv(tmp_path / "fund.csv", prices(returns))
    found = cli("compare", "fund.csv", "--target", "30%", "--floor", "-5%", *QUICK, "--json").json
    volatility = returns.std(ddof=1) * 261**0.5
    assert found["floor_sharpe"] < 0 < found["target_sharpe"]
    assert found["target_sharpe"] - found["floor_sharpe"] == pytest.approx(
        np.log(1.3 / 0.95) / volatility, rel=0.002
    )
    assert [rule["arl0"] is None for rule in found["rules"]] == [False, True, False, False]
    assert "ARL0" in (tmp_path / "reports/compare/index.html").read_text(encoding="utf-8")

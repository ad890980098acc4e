import json
import subprocess
import sys
from dataclasses import asdict

import typer
from typer.testing import CliRunner

from fin_monitor.calibration import comparison
from fin_monitor.cli.compare import compare


def run(options):
    app = typer.Typer()
    app.command()(compare)
    return CliRunner().invoke(app, f"--arl0 50 --runs 200 {options}", catch_exceptions=False)


def test_json_is_the_comparison_that_the_options_ask_for():
    result = run("--noise t --df 4 --shift 1 --shift 0.5 --start zero --seed 3 --json")
    expected = comparison.compare("t", df=4, arl0=50, runs=200, shifts=(0.5, 1), start="zero", seed=3)
    assert json.loads(result.stdout) == json.loads(json.dumps(asdict(expected)))
    assert (expected.noise, result.stderr) == ("t4", "")


def test_the_table_fits_80_columns_and_stars_the_best_at_each_shift():
    lines = run("--noise garch").stdout.splitlines()
    assert max(map(len, lines)) <= 80
    assert lines[2].split() == ["chart", "ARL0", "0σ", "0.1σ", "0.25σ", "0.5σ", "1σ", "2σ"]
    rows = [line.split()[-5:] for line in lines[4 : lines.index("", 4)]]
    for column in zip(*rows, strict=True):
        delays = {cell: float(cell.strip("≥*").replace(",", "")) for cell in column}
        assert {delay for cell, delay in delays.items() if cell.endswith("*")} == {min(delays.values())}


def test_capped_runs_are_marked_and_warned_of():
    result = run("--noise garch --shift 3 --arl0 435")
    assert "≥" in next(
        line for line in result.stdout.splitlines() if line.startswith("Shewhart, standardised")
    )
    assert "lower bounds" in result.stderr


def test_importing_the_command_loads_no_numerics():
    code = "import sys, fin_monitor.cli.compare; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

"""The manual's commands, code and settings are run, and its links followed."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fin_monitor.calibration.settings import declared
from fin_monitor.data import Bars
from fin_monitor.home import config
from tests.cli.reference import reference
from tests.support import QUICK_TOML, noise, write_csv
from tests.yahoo_server import sessions

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


@pytest.fixture
def market(yahoo, tmp_path):
    """The symbols and the file that the manual speaks of. SPY's price flips its unit on 16 March 2020."""
    days = np.array(sessions(np.busday_count("2019-01-01", np.datetime64("today"))), "datetime64[D]")
    closes = [100 * np.exp(np.cumsum(noise(len(days), seed))) for seed in range(4)]
    closes[0][days >= np.datetime64("2020-03-16")] /= 100
    for symbol, values in zip(("SPY", "QQQ", "AAPL"), closes, strict=False):
        yahoo.set_history(symbol, days, values)
    write_csv(tmp_path / "fund.csv", Bars(days[-900:], closes[3][-900:]))
    profits = pd.Series(1e6 * noise(600), pd.Index(days[-600:], name="date"), name="pnl").round()
    profits.to_frame().assign(**{"VaR 99": 23_000}).to_csv(tmp_path / "desk.csv")


@pytest.mark.parametrize("page", pages_with("sh"))
def test_the_commands_run(page, cli, market, tmp_path):
    commands = [
        shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()
    ]
    settings = tmp_path / "fin-monitor.toml"
    if ["fin-monitor", "init"] not in commands:
        settings.write_text(QUICK_TOML)
    if "SPY" in text(page) and "fin-monitor add SPY" not in text(page):
        cli("add", "SPY")
        cli("scan", "--since", "2025-01-01", "--no-report")
    for program, *arguments in filter(None, commands):
        if program == "fin-monitor":
            cli(*arguments)
            if arguments == ["init"]:
                settings.write_text(settings.read_text().replace("[defaults]\n", QUICK_TOML))
        else:
            # The demo has its own tests, .ci/run calls the second, and the third only puts the command on the path.
            assert [program, *arguments] in (["make", "demo"], ["make", "test"], [".", ".venv/bin/activate"])


@pytest.mark.parametrize("page", pages_with("console"))
def test_the_guides_show_real_output(page, cli, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for block in blocks(page, "csv"):
        lines = set(block.splitlines())
        assert any(lines <= set(path.read_text().splitlines()) for path in (ROOT / "examples").glob("*.csv"))
    for step in "".join(blocks(page, "console")).split("$ fin-monitor ")[1:]:
        command, *shown = step.splitlines()
        printed = " ".join(cli(*shlex.split(command)).out.split())
        assert [line for line in shown if " ".join(line.split()) not in printed] == []


@pytest.mark.parametrize("page", pages_with("python"))
def test_the_code_runs(page, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in blocks(page, "python"):
        exec(block, {})
        assert capsys.readouterr().out


@pytest.mark.parametrize("page", pages_with("toml"))
def test_the_settings_are_valid(page, tmp_path):
    for block in blocks(page, "toml"):
        (tmp_path / "settings.toml").write_text(block, encoding="utf-8")
        assert config.load_config(tmp_path / "settings.toml") != config.load_config(None)


def test_every_setting_is_documented():
    keys = [*config._keys(config._Operation), *declared()]
    assert [key for key in keys if f"`{key}`" not in text("configuration.md")] == []


def test_the_command_reference_is_current():
    assert text("cli.md") == reference(), "run make docs"


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings], (
                anchor
            )

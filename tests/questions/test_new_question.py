"""A module that is put among the questions goes through everything, and no other file knows of it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fin_monitor import questions
from fin_monitor.question import every_question
from tests.report.samples import read, text
from tests.support import business_days, noise

TABLE = pd.DataFrame({"return": noise(340), "cap": 0.1}, pd.DatetimeIndex(business_days(340), name="date"))
TABLE.iloc[320:326, 1] = -0.1
DAYS = TABLE.index.strftime("%Y-%m-%d")
FLAGS = ("--ceiling", "cap", "--model", "independent", "--baseline", 300)


@pytest.fixture(autouse=True)
def ceiling(monkeypatch):
    monkeypatch.setattr(questions, "__path__", [*questions.__path__, str(Path(__file__).parent / "extra")])
    every_question.cache_clear()
    yield
    every_question.cache_clear()


def own(alarms):
    return [(one["date"], one["end_date"]) for one in alarms if one["kind"] == "ceiling"]


def test_it_goes_through_import_scan_digest_json_and_pages(cli, tmp_path, webhook, monkeypatch):
    monkeypatch.setenv("FIN_MONITOR_NOTIFY__URLS", webhook.url)
    TABLE[:315].to_csv(tmp_path / "A.csv")
    assert [one["symbol"] for one in cli("import", "A.csv", *FLAGS, "--json").json["series"]] == ["A"]
    cli("scan", "--since", DAYS[305], "--as-of", DAYS[314], "--no-report")
    TABLE[310:].to_csv(tmp_path / "A.csv")
    cli("import", "A.csv", *FLAGS)
    # Half of the false alarms, one in 870 days, allow two breaches in a row.
    assert own(cli("scan", "--as-of", DAYS[323], "--json").json["alarms"]) == [(DAYS[322], None)]
    assert "Ceiling passed: 3 days in a row above the ceiling" in webhook.messages[-1]

    (status,) = cli("status", "--json").json["series"]
    assert status["questions"] == ["shift", "ceiling"]
    assert status["headroom"] == pytest.approx(-0.1 - TABLE["return"].iloc[323])
    assert "NEW Ceiling passed" in cli("status").out
    assert "breaches, 2 in a row" in cli("calibrate").out
    assert "--ceiling COLUMN" in cli("scan", "--help").out
    page, overview = (
        text(read(tmp_path / "reports" / name).main) for name in ("series/A.html", "index.html")
    )
    for words in (
        "Breaches in a row",
        "Headroom",
        "Does it keep below its ceiling? Watched.",
        "--ceiling cap",
    ):
        assert words in page
    assert "It has passed its ceiling more often than chance explains (flagged on" in overview


@pytest.mark.parametrize("postgres", [False, True], ids=["sqlite", "postgresql"])
def test_a_corrected_column_is_replayed_and_backtests_agree(cli, tmp_path, request, postgres):
    db = ("--db", request.getfixturevalue("postgres_url")) if postgres else ()
    TABLE.to_csv(tmp_path / "A.csv")
    cli(*db, "import", "A.csv", *FLAGS)
    scan = (*db, "scan", "--since", DAYS[305], "--as-of", DAYS[-1], "--no-report", "--json")
    assert own(cli(*scan).json["alarms"]) == [(DAYS[322], DAYS[326])]
    for source in (("A",), ("A.csv", *FLAGS)):
        (found,) = cli(*db, "backtest", *source, "--since", DAYS[305], "--json").json["series"]
        assert own(found["alarms"]) == [(DAYS[322], DAYS[326])]

    TABLE.assign(cap=np.roll(TABLE["cap"], 5))[315:].to_csv(tmp_path / "A.csv")
    cli(*db, "import", "A.csv", *FLAGS)
    assert "no longer holds" in " ".join(cli(*scan).json["news"])
    assert own(cli(*db, "alarms", "--json").json["alarms"]) == [(DAYS[327], DAYS[331])]


@pytest.mark.parametrize(("column", "said"), [("lid", "--ceiling"), ("cap", "is not a number")])
def test_a_column_that_cannot_be_read_is_named(cli, tmp_path, column, said):
    TABLE.assign(cap=[*TABLE["cap"][:-1], "1x2"]).to_csv(tmp_path / "A.csv")
    assert said in cli("import", "A.csv", "--ceiling", column, status=2).err

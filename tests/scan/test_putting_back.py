"""Putting a setting back puts the state back."""

import shutil
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from fin_monitor import FinMonitorWarning, InputError, Monitor, Settings, backtest
from tests.support import business_days, noise

pytestmark = pytest.mark.filterwarnings("ignore::fin_monitor.FinMonitorWarning")

DAYS = pd.DatetimeIndex(business_days(1100))
QUICK = {"model": "independent", "baseline": 250}
MARKET = pd.Series(noise(len(DAYS), 99), DAYS, name="M")
DEAD = pd.Series(noise(len(DAYS), 5, -0.3, 300) + 0.001, DAYS, name="A")


def scan(monitor, position, **flags):
    found = monitor.scan(since=DAYS[300], as_of=DAYS[position], report=False, jobs=1, **flags)
    assert not found.failures
    return found


def watching(folder, own=DEAD, **design):
    monitor = Monitor(folder)
    monitor.import_data(MARKET, kind="returns")
    monitor.remove("M")
    monitor.import_data(own, kind="returns", **QUICK | design)
    return monitor


def test_a_retried_scan_without_losses_does_not_lose_september_2008(tmp_path):
    closes, monitor = sp500.load()["Adj Close"][:"2008"], Monitor(tmp_path)
    monitor.import_data(closes, symbol="SP500", losses=True)
    for as_of, flags in [("2008-08-29", {}), *[("2008-11-28", {"losses": False})] * 2, ("2008-12-31", {})]:
        monitor.scan(since="2008-06-02", as_of=as_of, report=False, **flags)
    expected = backtest(closes, Settings(losses=True), since="2008-06-02").alarms_frame()
    found, losses = monitor.alarms(), 'kind == "losses"'
    assert found.query(losses)["date"].tolist() == expected.query(losses)["date"].tolist()
    assert (found.query(losses)["date"].dt.month == 9).any()


@pytest.mark.parametrize("promised_from", [300, 400], ids=["from the start", "added later"])
@pytest.mark.parametrize(
    ("command", "wrong", "right"),
    [
        ("scan", {"target": "none"}, None),
        ("add", {"target": "none"}, {"target": "25%"}),
        ("add", {"target": "2.5%"}, {"target": 0.25}),
        ("calibrate", {"target": "250%"}, {"target": "25%"}),
        ("add", {"beta": 5}, {"beta": 0.5}),
        ("add", {"benchmark": "none"}, {"benchmark": "M", "beta": 0.5}),
    ],
    ids=str,
)
def test_a_slip_that_is_put_right_leaves_the_promise_as_it_was(
    tmp_path, promised_from, command, wrong, right
):
    monitor = watching(tmp_path, benchmark="M", beta=0.5)
    if promised_from > 300:
        scan(monitor, promised_from)
    monitor.add("A", target="25%")
    scan(monitor, 800)
    monitor.ack(everything=True, note="seen")
    columns = ["verdict", "promised", "open_episodes"]
    before, (alarm,) = (
        monitor.status()[columns],
        monitor.alarms(open_only=True).query('kind == "shortfall"')["id"],
    )
    assert before["verdict"].item() == "shortfall"

    if right:
        getattr(monitor, command)("A", **wrong)
    for position in (801, 803):
        scan(monitor, position, **({} if right else wrong))
    if right:
        getattr(monitor, command)("A", **right)
    assert scan(monitor, 804).alarms.empty
    assert monitor.status()[columns].equals(before)
    assert monitor.alarms(open_only=True)[["id", "note"]].to_numpy().tolist() == [[alarm, "seen"]]


@pytest.mark.parametrize(
    ("change", "back"), [({"target": "25%"}, {"target": "none"}), ({"benchmark": "M"}, {"benchmark": "none"})]
)
def test_a_change_that_has_stood_is_not_struck_out_when_it_ends(tmp_path, change, back):
    monitor = watching(tmp_path, arl0=40)
    scan(monitor, 350)
    monitor.add("A", **change)
    scan(monitor, 700)
    alarms, designs = monitor.alarms()["id"].tolist(), monitor.export("designs")
    monitor.add("A", **back)
    scan(monitor, 700)
    assert monitor.alarms()["id"].tolist() == alarms
    assert not monitor.export("designs")["superseded"].any()
    assert len(monitor.export("designs")) == len(designs) + 1


@pytest.mark.parametrize("change", [{"target": "15%"}, {"beta": 1.2}])
def test_a_change_that_starts_afresh_says_so_and_how_to_judge_the_time_before(tmp_path, change):
    monitor = watching(tmp_path, benchmark="M", beta=2.1, target="51%")
    scan(monitor, 500)
    monitor.add("A", **change)
    with pytest.warns(FinMonitorWarning, match=f"judged afresh, after {DAYS[500].date()}.*backtest"):
        scan(monitor, 501)


def test_calibrate_says_that_it_ends_an_episode(tmp_path):
    monitor = watching(tmp_path, DEAD - 0.01 * (DAYS[300] < DAYS))
    scan(monitor, 400)
    with pytest.warns(FinMonitorWarning, match="open episode is ended"):
        monitor.calibrate()


def test_a_flag_that_suits_no_series_is_refused_and_fails_none(tmp_path):
    monitor = watching(tmp_path)
    with pytest.raises(InputError, match="ambiguous"):
        scan(monitor, 400, target=15)
    assert monitor.status()["error"].isna().all()


OTHER = st.sampled_from(
    [{"arl0": 25}, {"cusum": True}, {"losses": False}, {"target": "none"}, {"target": "9%"}]
)


class PuttingBack(RuleBasedStateMachine):
    """Whatever comes in between, a scan with the standing settings leaves what a backtest with them would."""

    def __init__(self):
        super().__init__()
        self.root, self.now = Path(tempfile.mkdtemp()), 320

    def teardown(self):
        shutil.rmtree(self.root)

    @initialize(
        seed=st.integers(0, 1000), promise=st.sampled_from(["none", "30%"]), beta=st.sampled_from([1, "fit"])
    )
    def begin(self, seed, promise, beta):
        self.own = (0.5 * MARKET + noise(len(DAYS), seed)).rename("A")
        self.design, self.beta = {"arl0": 40, "losses": True, "target": promise}, beta
        self.monitor = watching(self.root, self.own, benchmark="M", beta=beta, **self.design)
        self.night(0)

    def advance(self, days, **flags):
        self.now = min(self.now + days, len(DAYS) - 1)
        scan(self.monitor, self.now, **flags)

    @rule(days=st.integers(1, 90))
    def night(self, days):
        self.advance(days)
        own, market = self.own[: self.now + 1], MARKET[: self.now + 1]
        result = backtest(
            own,
            Settings(**QUICK | self.design),
            kind="returns",
            benchmark=market,
            beta=self.beta,
            since=DAYS[300],
        )
        logged = self.monitor.alarms().fillna({"end_date": pd.Timestamp("2100")})
        for alarm in result.alarms:
            alike = logged[(logged["kind"] == alarm.kind) & (logged["direction"] == alarm.direction)]
            end = pd.Timestamp(alarm.end_date or date(2100, 1, 1))
            assert ((alike["end_date"] == end) & (alike["date"] <= end)).any(), alarm
        still_open = self.monitor.alarms(open_only=True)
        assert sorted(zip(still_open["kind"], still_open["direction"], strict=True)) == sorted(
            (one.kind, one.direction) for one in result.alarms if one.end_date is None
        )
        designs = self.monitor.export("designs").query("not superseded")
        assert designs["data_hash"].tolist() == [one.data_hash for one in result.designs]
        status = self.monitor.status().iloc[0]
        assert (status["verdict"] or None) == (result.target and result.target.verdict)

    @rule(runs=st.lists(st.tuples(st.integers(0, 60), OTHER), min_size=1, max_size=2), again=st.booleans())
    def flags_for_some_runs(self, runs, again):
        for days, flags in runs:
            self.advance(days, **flags)
            if again:
                self.advance(0, **flags)
        self.night(1)

    @rule(
        wrong=st.one_of(OTHER, st.sampled_from([{"beta": 3}, {"benchmark": "none"}])), days=st.integers(0, 10)
    )
    def slip(self, wrong, days):
        self.monitor.add("A", **wrong)
        for _ in range(2):
            self.advance(days)
        self.monitor.add("A", benchmark="M", beta=self.beta, **self.design)
        self.night(1)

    @rule(back=st.integers(1, 100))
    def correct(self, back):
        self.own.iloc[self.now - back : self.now - back + 8] -= np.float64(0.02)
        self.monitor.import_data(self.own, kind="returns", replace=True)
        self.night(0)


TestPuttingBack = PuttingBack.TestCase
TestPuttingBack.settings = settings(settings.get_profile("seeded"), max_examples=8, stateful_step_count=5)

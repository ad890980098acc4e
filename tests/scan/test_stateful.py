"""Whatever a user does to a watchlist, in whatever order, the record stays whole and honest."""

import shutil
import tempfile
from collections import Counter
from datetime import date
from itertools import pairwise
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from fin_monitor.home.flags import Flags
from fin_monitor.home.folder import Home
from fin_monitor.home.position import Position
from fin_monitor.home.said import Said
from fin_monitor.review.acknowledging import acknowledge
from fin_monitor.review.alarms import list_alarms
from fin_monitor.review.status import snapshot
from fin_monitor.scan.calibrating import calibrate
from fin_monitor.scan.job import ScanOptions, scan
from fin_monitor.store import designs, watchlist
from fin_monitor.watchlist import editing, naming
from tests.support import day, log_lines, noise, part, prices, put

LENGTH = 900
TOML = '[defaults]\nmodel = "independent"\narl0 = 40\nbaseline = 250\nwindow = 12\n'
SETTINGS = st.sampled_from(
    [{"window": 20}, {"with": "cusum"}, {"with": "losses"}, {"direction": "down"}, {"target": "9%"}]
)
MARKET = prices(noise(LENGTH, 99))


class Watchlist(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.root = Path(tempfile.mkdtemp())
        (self.root / "fin-monitor.toml").write_text(TOML)
        self.home, self.symbol, self.now = Home.at(self.root), "A", 330
        self.seen, self.notes, self.announced = {}, {}, Counter()
        # Alarms up to this day rest on data that has not changed since they were raised.
        self.untouched = date.max

    def teardown(self):
        shutil.rmtree(self.root)

    @initialize(seed=st.integers(0, 1000), has_start=st.booleans())
    def begin(self, seed, has_start):
        self.moves = noise(LENGTH, seed)
        put(self.home, M=MARKET)
        editing.remove(self.home, ["M"], purge=False)
        self.store()
        self.has_start = False
        if has_start:
            self.give_a_start(260)
        self.run_scan({})

    def give(self, values):
        """New terms replay a series with a start of its own, so any of its alarms may go."""
        self.has_start |= "since" in values
        if self.has_start:
            self.touch(0)
        editing.add(self.home, [self.symbol], Said.parse(values))

    @rule(position=st.sampled_from([260, 300]))
    def give_a_start(self, position):
        self.give({"since": day(MARKET, position)})

    def store(self, bars=None, replace=True):
        put(self.home, replace=replace, **{self.symbol: bars or part(prices(self.moves), stop=self.now + 1)})

    def touch(self, position):
        self.untouched = min(self.untouched, day(MARKET, position))

    @rule(days=st.integers(1, 60), flags=st.one_of(st.just({}), st.just({}), SETTINGS))
    def night(self, days, flags):
        self.now = min(self.now + days, LENGTH)
        self.store()
        self.run_scan(flags)

    @rule(back=st.integers(1, 150), shift=st.sampled_from([-0.02, 0.02]))
    def correct(self, back, shift):
        self.moves[self.now - back : self.now - back + 10] += shift
        self.touch(self.now - back)
        self.store()

    @rule(length=st.sampled_from([20, 300, 330]))
    def replace_by_mistake_and_undo(self, length):
        self.run_scan({})
        before = list_alarms(self.home)
        self.touch(0)
        self.store(prices(noise(length, 7)))
        self.run_scan({})
        self.touch(0)
        self.store()
        self.run_scan({})
        # What a flag for one run raised is not raised again, but the rest comes back under its own id.
        ids = {(one.alarm.date, one.alarm.kind, one.alarm.direction): one.id for one in before}
        for one in list_alarms(self.home):
            assert ids.get((one.alarm.date, one.alarm.kind, one.alarm.direction), one.id) == one.id

    @rule()
    def freeze(self):
        if self.now < LENGTH - 40:
            self.moves[self.now : self.now + 20] = 0
            self.now += 20
            self.store()
            self.run_scan({})

    @rule(again=st.booleans())
    def remove(self, again):
        editing.remove(self.home, [self.symbol], purge=False)
        self.store()
        assert self.run_scan({}).series == 0
        if again:
            editing.add(self.home, [self.symbol])

    @rule()
    def rename(self):
        self.symbol = naming.rename(self.home, self.symbol, self.symbol + "X")[1].symbol

    @rule(benchmark=st.sampled_from(["M", "none"]))
    def set_benchmark(self, benchmark):
        self.give({"benchmark": benchmark})

    @rule(flags=SETTINGS)
    def change_settings(self, flags):
        if "target" not in flags and self.has_target():
            flags = flags | {"target": "none"}
        self.give(flags)

    @rule()
    def recalibrate(self):
        calibrate(self.home, [self.symbol], ScanOptions(jobs=1))

    @rule(note=st.sampled_from(["seen", "known"]))
    def ack(self, note):
        self.notes |= {one.id: note for one in acknowledge(self.home, [], note, everything=True).alarms}

    def has_target(self):
        with self.home.database.reading() as connection:
            return "%" in (watchlist.find(connection, self.symbol).overrides or "")

    def run_scan(self, flags):
        today = day(MARKET, self.now)
        options = ScanOptions(False, day(MARKET, 260), today, Flags.parse(flags), jobs=1)
        result = scan(self.home, options)
        assert not result.failures
        if result.series:
            self.announced.update(one.id for one in result.alarms)
            self.check_health(today)
            self.check_episodes()
            self.nothing_is_lost()
            self.untouched = date.max
        return result

    def check_health(self, today):
        with snapshot(self.home, today=today) as (overview, _):
            (row,) = overview.series
        if row.scanned_through is None or (today - row.scanned_through).days > 12:
            assert row.stale or row.waiting
            assert row.condition not in ("quiet", "near", "episode")

    def check_episodes(self):
        """Each episode that the charts are in has one open alarm, and no other alarm is open."""
        with self.home.database.reading() as connection:
            stored = designs.load_states(connection, [watchlist.find(connection, self.symbol).id])
        episodes = [one[:2] for row in stored.values() for one in Position.read(*row).state.episodes]
        alarms = [one.alarm for one in list_alarms(self.home)]
        assert sorted(episodes) == sorted((one.kind, one.direction) for one in alarms if one.end_date is None)

    @invariant()
    def nothing_is_lost(self):
        now = {one.id: one for one in list_alarms(self.home, superseded=True)}
        for number, before in self.seen.items():
            assert now[number].alarm.date == before.alarm.date
            assert not now[number].superseded or before.superseded or before.alarm.date > self.untouched
        assert all(
            now[number].acknowledged_at and note in now[number].note for number, note in self.notes.items()
        )
        self.seen = now

    @invariant()
    def nothing_is_doubled(self):
        alarms = sorted(
            (one.alarm.kind, one.alarm.direction, one.alarm.date, one.alarm.end_date)
            for one in list_alarms(self.home)
        )
        for first, second in pairwise(alarms):
            assert first[:2] != second[:2] or (first[3] is not None and first[3] <= second[2] != first[2])
        restored = Counter(line["id"] for line in log_lines(self.home) if line["event"] == "restored")
        assert all(times <= 1 + restored[number] for number, times in self.announced.items())

    @invariant()
    def the_log_agrees_with_the_database(self):
        lines = log_lines(self.home)
        last = {line["id"]: (line["date"], line["event"] == "superseded") for line in lines}
        stored = list_alarms(self.home, superseded=True)
        assert last == {one.id: (str(one.alarm.date), one.superseded) for one in stored}
        assert sum(line["event"] == "alarm" for line in lines) == len(stored)


TestWatchlist = Watchlist.TestCase
TestWatchlist.settings = settings(settings.get_profile("seeded"), max_examples=15, stateful_step_count=14)

"""However its rows arrive, a series has the returns that pandas gets from them, and the alarms of a backtest.

Each case is a seeded walk through the mishaps of a nightly job. TEST_WALKS=50 takes more of them.
"""

import os
import random

import pandas as pd
import pytest

from fin_monitor import Monitor, Settings, backtest
from tests.sources.rows.forms import DAYS, FORMS, LENGTH, assert_returns, stored_returns, story

pytestmark = pytest.mark.filterwarnings("ignore::fin_monitor.FinMonitorWarning")

SINCE, FIRST, KNOWN, STEPS = str(DAYS[288].date()), 20, 295, 16
SPELLINGS = [
    str,
    str.upper,
    str.lower,
    lambda name: name.replace(" ", ""),
    lambda name: name.replace(" ", "_"),
]


class Nights:
    """``held`` has the latest version of each row that was sent."""

    def __init__(self, form, monitor, seed):
        self.form, self.monitor, self.random = form, monitor, random.Random(seed)
        self.path, self.are_trades = monitor.home / "night.csv", "sum_by_day" in form.options
        self.returns, self.now = story(self.random.randrange(10**6)), KNOWN
        self.design = {"max_drawdown": 4000 if form.is_money else 0.04}
        self.design |= {} if "var" in form.options else {"model": "independent", "arl0": 60}
        self.held = self.rows(FIRST, KNOWN)
        self.held.to_csv(self.path)
        monitor.import_data(self.path, symbol="Fund", since=SINCE, **form.options, **self.design)

    def rows(self, start, stop):
        table = self.form.table(self.returns)
        return table[(table.index >= DAYS[start]) & (table.index < DAYS[stop - 1] + pd.Timedelta(days=1))]

    def send(self, rows):
        """Without any flag, as a file or from pandas."""
        if rows.empty:
            return
        respelled = rows.rename(columns=self.random.choice(SPELLINGS))
        respelled.to_csv(self.path)
        by_pandas = self.random.random() < 0.3 and "Dividend" not in rows
        print(f"{rows.index[0]} to {rows.index[-1]}", list(respelled), "by pandas" * by_pandas)
        self.monitor.import_data(respelled if by_pandas else self.path, symbol="Fund")
        self.held = pd.concat([self.held.drop(rows.index, errors="ignore"), rows]).sort_index()
        assert_returns(stored_returns(self.monitor, self.form), self.form.read(self.held), self.form)

    def night(self):
        """It repeats some rows, or none, or follows nights that were missed."""
        start = min(self.now - self.random.randint(-2, 3), LENGTH - 1)
        self.now = min(max(start, self.now) + self.random.randint(1, 6), LENGTH)
        self.send(self.rows(start, self.now))

    def late_or_again(self):
        start = self.now - self.random.randint(1, 20)
        rows = self.rows(start, min(start + self.random.randint(1, 5), self.now))
        self.send(rows[self.random.randint(0, 2) :][: self.random.randint(1, 9)] if self.are_trades else rows)

    def correct(self):
        """What follows from that day is sent again, with no row that is new."""
        day = self.now - self.random.randint(1, 8)
        self.returns.iloc[day] += self.random.choice([-0.03, -0.0002, 0.01])
        rows = self.rows(day, self.now)
        self.send(rows if self.are_trades else rows[rows.index.isin(self.held.index)])

    def older_statement(self):
        self.send(self.rows(0, FIRST + self.random.randint(0, 2)))

    def scan(self):
        assert self.monitor.scan(as_of=DAYS[self.now - 1], report=False, jobs=1).failures == {}

    def alarms_of_a_backtest(self):
        table = self.held.reset_index() if self.are_trades else self.held
        options = {"last_of_day": False} | self.form.options
        (whole,) = backtest(table, Settings(**self.design), since=SINCE, **options).values()
        return sorted((alarm.date, alarm.kind) for alarm in whole.alarms)


@pytest.mark.parametrize("walk", range(int(os.environ.get("TEST_WALKS", "1"))))
@pytest.mark.parametrize("name", FORMS)
def test_rows_that_are_late_repeated_corrected_or_respelled(name, walk, home, request):
    address = None if home.database.file else request.getfixturevalue("postgres_url")
    job = Nights(FORMS[name], Monitor(home.root, address), f"{name} {walk} {address is None}")
    steps = [job.night, job.late_or_again, job.correct, job.older_statement, job.scan]
    for step in job.random.choices(steps, (6, 3, 3, 1, 2), k=STEPS):
        step()
    job.scan()
    logged = job.monitor.alarms()
    found = [
        (pd.Timestamp(day).date(), kind) for day, kind in zip(logged["date"], logged["kind"], strict=True)
    ]
    assert sorted(found) == job.alarms_of_a_backtest()

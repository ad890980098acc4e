from datetime import date

import pytest

from fin_monitor.engine.alarm import Alarm


def alarm(first, last, count, total, **fields):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    fields |= {"return_since_change": total, "observations_since_change": count}
    return Alarm("GE", last, "down", "binary M=20", 20, 3, 5, 15, first, -3.5, -9.0, 1.0, "", **fields)


@pytest.mark.parametrize(
    ("span", "total", "unit", "fact"),
    [
        (("2020-03-02", "2020-03-13", 10), -0.15, "log", "down 15% in 10 days"),
        (("2020-03-13", "2020-03-13", 1), -0.08, "log", "down 8% at once"),
        (("2020-03-13", "2020-03-16", 2), 0.025, "log", "up 2.5% in 2 days"),
        (("2020-04-09", "2020-04-13", 2), -0.05, "log", "down 5% in 2 days"),
        (("2020-01-02", "2020-06-30", 125), -0.2, "log", "down 20% in 6 months"),
        (("2020-01-31", "2020-02-29", 2), -0.1, "simple", "down 10% in 8 weeks"),
        (("2018-01-31", "2019-12-31", 24), -0.19, "simple", "down 19% in 2 years (-10% a year)"),
        (("2020-03-02", "2020-03-13", 10), -0.9999, "log", "down 99.9% in 10 days"),
        (("2020-03-02", "2020-03-13", 10), -12345.6, "money", "down 12,346 in 10 days"),
        (("2020-03-02", "2020-03-13", None), None, "log", "changed about 2020-03-02"),
    ],
    ids=str,
)
def test_an_alarms_fact_is_the_move_and_its_span_with_a_rate_only_over_years(span, total, unit, fact):
    assert alarm(*span, total, unit=unit).fact == fact


def test_an_alarm_reads_as_its_fact_then_its_evidence():
    found = alarm("2020-03-02", "2020-03-13", 10, -0.15, benchmark="SP500", kind="losses", evidence="7 of 21")
    assert str(found) == "GE against SP500: down 15% in 10 days, as of 2020-03-13. Unusual losses: 7 of 21."

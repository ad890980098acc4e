"""What a later file does to the stored rows, and what is refused."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fin_monitor import FinMonitorWarning, InputError, Monitor, Settings, backtest, read_file
from fin_monitor.sources.rows.accounts import _time_weighted
from tests.sources.rows.forms import DAYS, FORMS, assert_returns, grown, money, stored_returns, story

pytestmark = pytest.mark.filterwarnings("ignore::fin_monitor.FinMonitorWarning")

RETURNS = story(2)
PLAIN, LEVELS, PNL = FORMS["returns"], FORMS["prices"], FORMS["pnl"]


@pytest.fixture
def monitor(tmp_path):
    return Monitor(tmp_path)


@pytest.fixture
def send(monitor):
    def send(table, **options):
        pd.DataFrame(table).to_csv(monitor.home / "night.csv")
        return monitor.import_data(monitor.home / "night.csv", **{"symbol": "Fund"} | options)

    return send


def restated(monitor):
    return monitor.export("notices").query("kind == 'restated'")


@pytest.mark.parametrize("name", FORMS)
def test_a_few_restated_rows_are_taken_and_a_long_other_history_is_not(monitor, send, name):
    form = FORMS[name]
    send(form.table(RETURNS)[: DAYS[299]], **form.options)
    with pytest.raises(
        InputError, match=r"different series.*--replace, which discards its \d+ stored values"
    ):
        send(form.table(story(3))[: DAYS[310]])
    corrected = RETURNS.mask((DAYS[296] <= DAYS) & (DAYS[299] >= DAYS), story(3))
    with pytest.warns(FinMonitorWarning, match="Restated"):
        send(form.table(corrected)[DAYS[295] : DAYS[310]])
    assert_returns(stored_returns(monitor, form), form.read(form.table(corrected)[: DAYS[310]]), form)


@pytest.mark.parametrize("name", ["returns", "pnl", "losses", "pnl to date", "first capital", "account"])
@pytest.mark.parametrize(("factor", "slip"), [(-1, "the other sign"), (1000, "another unit")])
@pytest.mark.parametrize("stop", [300, 303])
def test_a_slip_is_refused_with_new_dates_or_without(send, name, factor, slip, stop):
    table = FORMS[name].table(RETURNS)
    send(table[:300], **FORMS[name].options)
    with pytest.raises(InputError, match=slip):
        send(table[297:stop] * factor, decimal="point")


def test_a_restatement_keeps_its_cell_both_values_and_its_file(monitor, send):
    table = FORMS["account"].table(RETURNS)
    send(table[:300])
    send(table[295:300].assign(**{"Net flows": [np.nan, 24_000, np.nan, 1_000, np.nan]}))
    assert restated(monitor)[["date", "column", "old", "new", "file"]].to_numpy().tolist() == [
        [DAYS[296], "Net flows", 25_000, 24_000, "night.csv"],
        [DAYS[298], "Net flows", 0, 1_000, "night.csv"],
    ]


def test_a_deposit_that_moves_to_another_day_counts_once(monitor, send):
    table = FORMS["account"].table(RETURNS)
    send(
        table.assign(**{"Net flows": table["Net flows"].shift(1).mask(DAYS[290] > DAYS, table["Net flows"])})[
            :300
        ]
    )
    send(table[294:300])
    assert_returns(stored_returns(monitor, LEVELS), FORMS["account"].read(table[:300]), LEVELS)


def test_a_correction_to_a_round_number_is_no_rounding(monitor, send):
    send(RETURNS[:300].rename("r"), kind="returns")
    send(pd.Series(0.0, DAYS[299:300], name="r"))
    assert stored_returns(monitor, PLAIN).iloc[-1] == 0 != RETURNS.iloc[299]


def test_an_estimate_made_final_beside_the_next_month_restates_that_month(monitor, send):
    months = pd.date_range("2015-01-31", periods=60, freq="ME", name="Date")
    nav = (100 * grown(4 * RETURNS[:60])).set_axis(months).round(4).rename("NAV")
    send(nav[:59] * np.where(np.arange(59) == 58, 1.02, 1))
    send(nav[58:])
    assert_returns(stored_returns(monitor, LEVELS), nav.pct_change(), LEVELS)
    assert restated(monitor)["new"].tolist() == [nav.iloc[58]]


@pytest.mark.parametrize(
    ("title", "factor", "overlap"), [("Adj Close", 0.99, 1), ("A", 0.99, 3), ("A", 0.25, 1)]
)
def test_prices_that_a_vendor_rescales_keep_their_returns(monitor, send, title, factor, overlap):
    prices = (100 * grown(RETURNS)).rename(title)
    send(prices[:300])
    send(factor * prices[300 - overlap : 305])
    assert_returns(stored_returns(monitor, LEVELS), prices[:305].pct_change(), LEVELS)
    assert restated(monitor).empty


def test_a_slipped_decimal_point_is_put_right_and_rescales_nothing(monitor, send):
    prices = (100 * grown(RETURNS)).rename("A")
    send(prices[:300] * np.where(np.arange(300) == 299, 10, 1))
    send(prices[299:302])
    assert_returns(stored_returns(monitor, LEVELS), prices[:302].pct_change(), LEVELS)


def test_the_accounts_that_read_file_gives_are_joined_across_a_deposit(monitor):
    table = FORMS["account"].table(RETURNS)
    for part in table[:300], table[299:305]:
        part.to_csv(monitor.home / "a.csv")
        monitor.import_data(read_file(monitor.home / "a.csv", symbol="Fund", flows="Net flows"))
    assert_returns(stored_returns(monitor, LEVELS), FORMS["account"].read(table[:305]), LEVELS)


STEADY = RETURNS + 0.003
ORDERS = [(0, 1, 2), (2, 1, 0), (0, 2, 1), (1, 0, 2, 1), (0, 1, 2, 0, 1)]


@pytest.mark.parametrize("order", ORDERS, ids=str)
@pytest.mark.parametrize("overlap", [0, 1, 5])
def test_statements_that_each_count_from_their_own_start_in_any_order(monitor, send, order, overlap):
    parts = slice(0, 100 + overlap), slice(100, 207 + overlap), slice(207, 320)
    for number in order:
        send((grown(STEADY[parts[number]]) - 1).rename("Cumulative return"), kind="returns")
    assert_returns(stored_returns(monitor, PLAIN), STEADY[:320], PLAIN)
    send((grown(STEADY[:325]) - 1).rename("Cumulative return"))
    assert_returns(stored_returns(monitor, PLAIN), STEADY[:325], PLAIN)


def test_a_night_that_loses_all_that_was_gained_is_no_new_statement(monitor, send):
    profits = money(STEADY[:303])
    profits.iloc[300] = 50 - profits.iloc[:300].sum()
    for part in slice(300), slice(300, 303):
        send(profits.cumsum()[part].rename("Cumulative PnL"))
    assert_returns(stored_returns(monitor, PNL), profits, PNL)


def test_a_loss_on_the_first_of_a_month_does_not_begin_a_fiscal_year(monitor, send):
    profits = money(STEADY[:200]).mask(DAYS[:200] == "2023-08-01", -40_000)
    send(profits.cumsum().rename("Cumulative PnL"))
    assert_returns(stored_returns(monitor, PNL), profits, PNL)


def test_single_rows_show_that_an_unnamed_result_begins_again_each_year(monitor, send):
    profits = money(STEADY[50:310])
    to_date = profits.groupby(profits.index.year).cumsum().rename("Result")
    send(to_date[:"2023"], kind="pnl", cumulative=True)
    with pytest.warns(FinMonitorWarning, match="begin again at zero each January"):
        send(to_date["2024":][:1])
    send(to_date["2024":][1:])
    assert_returns(stored_returns(monitor, PNL), profits, PNL)


def test_files_of_another_form_go_on_from_the_results_so_far(monitor, send):
    profits = money(RETURNS)
    send(profits[:290].rename("PnL"))
    send(profits.cumsum()[289:300].rename("Cumulative PnL"))
    send(profits.cumsum()[300:301].rename("Cumulative PnL"))
    send(-profits[301:310].rename("Loss"), kind="pnl", cumulative=False, losses_positive=True)
    assert_returns(stored_returns(monitor, PNL), profits[:310], PNL)
    assert restated(monitor).empty


def test_a_capital_is_the_one_last_written_in_any_file(monitor, send):
    table = pd.DataFrame({"PnL": money(RETURNS), "Capital": pd.Series(1e5, DAYS[:1])})
    send(table[:300], capital="Capital")
    send(table[300:303])
    assert_returns(stored_returns(monitor, PLAIN), table["PnL"][:303] / 1e5, PLAIN)


def test_trades_that_come_later_in_a_day_add_to_it_and_a_cancelled_one_goes(monitor, send):
    form = FORMS["trades"]
    table = form.table(RETURNS)
    for part in slice(601), slice(602, 610), slice(601, 602):
        send(table[part], sum_by_day=True)
    assert_returns(stored_returns(monitor, form), form.read(table[:610]), form)
    left = table[:610].drop(table.index[603:606])
    send(left[599:])
    assert_returns(stored_returns(monitor, form), form.read(left), form)


@pytest.mark.parametrize("name", ["account", "pnl"])
def test_a_home_has_the_very_design_of_a_backtest(monitor, send, name):
    """Its seed comes from every bit of its baseline: also the sign of a zero, and the scale of an account."""
    table = FORMS[name].table(RETURNS.mask(DAYS[9] == DAYS, -1e-6))
    terms = {"since": DAYS[280], "model": "independent", "arl0": 60}
    send(table[:295], **terms)
    send(table[295:])
    monitor.scan(report=False, as_of=DAYS[-1])
    since, kind = terms.pop("since"), FORMS[name].options.get("kind")
    (whole,) = backtest(table, Settings(**terms), since=since, kind=kind).values()
    assert monitor.export("designs")["data_hash"].tolist() == [whole.designs[0].data_hash]


def slow_time_weighted(values, flows, at_start, is_empty):
    """Row by row, as docs/files.md describes it."""
    levels, level, before, waiting = [float(is_empty or values[0] > 0)], 1.0, values[0], 0.0
    for value, flow in zip(values[1:], flows[1:], strict=True):
        waiting += flow
        if is_empty or before <= 0:
            if waiting > 0 and value > 0:
                level, is_empty = level * value / (max(before, 0) + waiting), False
            elif value > 2 * abs(before):
                is_empty = False
        elif waiting < 0 and abs(value) <= 1e-4 * before:
            level, is_empty = level * (value - waiting) / before, True
        elif value <= 0:
            levels.append(0.0)
            continue
        elif at_start and before + waiting > 0:
            level *= value / (before + waiting)
        else:
            level *= max(value - waiting, 0) / before
        levels.append(level if is_empty or value > 0 else 0.0)
        before, waiting = value, 0.0
    return levels


ROW = st.tuples(
    st.sampled_from([0, 0, -5, 0.001, 90, 100, 110, 250]), st.sampled_from([0, 0, 0, -100, -20, 50])
)


@given(st.lists(ROW, min_size=1, max_size=25), st.sampled_from(["start", "end"]), st.booleans())
def test_time_weighting_agrees_with_a_loop_over_every_row(rows, at, is_empty):
    values, flows = np.array(rows, float).T
    assert _time_weighted(values, flows, at, is_empty) == pytest.approx(
        slow_time_weighted(values.tolist(), flows.tolist(), at == "start", is_empty)
    )

from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from fin_monitor.scan import digest
from fin_monitor.store.outbox import News
from fin_monitor.words import listed

REPORT = Path("index.html")


def news(*items):
    """Each is a topic, a subject and a message, and perhaps a day."""
    return [
        News(
            number,
            topic,
            message,
            None,
            None,
            subject and subject.split()[-1],
            subject,
            *day or [None],
            topic,
        )
        for number, (topic, subject, message, *day) in enumerate(items)
    ]


def within(length):
    return lambda message: len(message.title) + len(message.body) <= length


BAD_NIGHT = news(
    *(("failure", f"F{number}", f"Reason number {number}, at some length.") for number in range(60)),
    ("data", "D", "very long " * 500),
    *(("alarm", f"#{number} A{number}", f"down on 2024-01-0{number}") for number in range(1, 4)),
)


def test_series_with_the_same_message_share_a_line():
    items = news(
        ("failure", "A", "Not fetched: down."),
        ("failure", "B", "Other."),
        ("failure", "NYSE:C", "Not fetched: down."),
        ("failure", "A", "Not fetched: down."),
        ("data", "A", "A jump.", "2024-01-02"),
        ("data", "B", "A jump.", "2024-01-02"),
        ("data", "C", "A jump.", "2024-01-03"),
        ("data", None, "About no one series."),
    )
    assert [
        line for line in digest.compose(items, REPORT, within(2000)).body.splitlines() if "- " in line
    ] == [
        "- A, NYSE:C: Not fetched: down.",
        "- B: Other.",
        "- A, B, 2024-01-02: A jump.",
        "- C, 2024-01-03: A jump.",
        "- About no one series.",
    ]


def test_when_room_is_short_alarms_come_first_and_the_rest_is_counted():
    title, body = digest.compose(BAD_NIGHT, REPORT, within(900))
    assert title == "fin-monitor - A1, A2, A3: alarm; 60 series: failure; D: data"
    assert body.splitlines()[1:4] == [f"- {item.text}" for item in BAD_NIGHT[-3:]]
    shown = body.count("Reason number")
    assert shown > 0
    assert f"- {60 - shown} more not shown here: F{shown}, " in body
    assert "- 1 not shown here: D" in body


@given(st.integers(10, 9000))
def test_a_digest_fits_any_limit_and_from_a_text_message_up_names_the_alarms(length):
    message = digest.compose(BAD_NIGHT, REPORT, within(length))
    assert within(length)(message)
    assert length < 140 or all(symbol in message.body for symbol in ("A1", "A2", "A3"))


def test_no_name_hides_behind_one_more():
    names = [f"S{number}" for number in range(12)]
    assert listed(names[:11]) == ", ".join(names[:11])
    assert listed(names).endswith("S9 and 2 more")

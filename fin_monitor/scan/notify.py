"""Delivering one digest a run to each recipient, and recording who has had which news."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection

from fin_monitor.exceptions import FinMonitorError
from fin_monitor.home.folder import Home
from fin_monitor.review.alarms import load_alarms
from fin_monitor.review.events import find_events
from fin_monitor.scan import digest
from fin_monitor.scan.digest import Message
from fin_monitor.scan.recipients import Recipient, recipients, short_digest
from fin_monitor.store import outbox, watchlist
from fin_monitor.store.outbox import News

# A gateway or a webhook may take less than apprise believes. Hardly any refuses this many characters.
_MODEST_LENGTH = 1000
_OF_DATA = ("doubt", "failure", "data")
_SECONDS_TO_RECOVER = 2.0
_REFUSED = "refused the message or could not be reached."


class _Address(NamedTuple):
    """``groups`` are those whose news it gets, without case; or None for all news."""

    name: str
    url: str
    groups: frozenset[str] | None


def _addresses(home: Home) -> dict[str, _Address]:
    """By the key that identifies each in the database."""
    settings, found = home.config.notify, dict[str, _Address]()
    for group, urls in ((None, settings.urls), *settings.groups.items()):
        for number, url in enumerate((url.get_secret_value() for url in urls), start=1):
            name = f"Notification address {number}" + (f" of {group}" if group else "")
            known = found.setdefault(short_digest(url), _Address(name, url, frozenset() if group else None))
            if group and known.groups is not None:
                found[short_digest(url)] = known._replace(groups=known.groups | {group.casefold()})
    return found


def targets(home: Home) -> list[str]:
    return list(_addresses(home))


def deliver(home: Home, connection: Connection, expected_lately: float = 0.0) -> list[str]:
    """Send each address the news it has not had. Returns what went wrong; that news stays in the outbox."""
    problems: list[str] = []
    for target, address in _addresses(home).items():
        with connection.begin():
            news = outbox.pending(connection, target)
            meant = (
                news if address.groups is None or not news else _for_groups(connection, news, address.groups)
            )
            worded = _in_order_of_interest(connection, meant, expected_lately)
        try:
            found = recipients(address.name, address.url) if meant else []
        except FinMonitorError as error:
            problems.append(f"{error} The next scan tries again.")
            continue
        # Each recipient has a record of its own, whatever address names it. An address has had the news once all have.
        owed: set[News] = set()
        for place, recipient in enumerate(found):
            in_address = f"{target}/{short_digest(repr(recipient.target or place))}"
            key = recipient.key or in_address
            with connection.begin():
                # Earlier releases kept every record under its address.
                unsent = set(outbox.pending(connection, key)).intersection(
                    outbox.pending(connection, in_address), meant
                )
            if not unsent:
                continue
            texts = [text for item, text in worded.items() if item in unsent]
            taken, problem = _send_digest(recipient, texts, home.reports / "index.html")
            problems += [problem] if problem else []
            if taken:
                with connection.begin():
                    outbox.mark_delivered(connection, key, list(unsent))
            else:
                owed |= unsent
        with connection.begin():
            outbox.mark_delivered(connection, target, [item for item in news if item not in owed])
    return problems


def _for_groups(connection: Connection, news: Sequence[News], groups: frozenset[str]) -> list[News]:
    """That of their series, and of the data of those series' benchmarks and cash."""
    members = [one for one in watchlist.everything(connection) if (one.group_name or "").casefold() in groups]
    own, serving = (
        {one.id for one in members},
        {other for one in members for other in (one.benchmark_id, one.cash_id)} - {None},
    )
    return [
        item
        for item in news
        if item.series_id in own or (item.series_id in serving and item.kind in _OF_DATA)
    ]


def _in_order_of_interest(
    connection: Connection, news: Sequence[News], expected_lately: float
) -> dict[News, News]:
    """Each item with its text for a digest: events first, whose alarms share a line, then the most harmful alarms."""
    items = {item.alarm_id: item for item in news if item.kind == "alarm" and item.alarm_id is not None}
    events, others = find_events(load_alarms(connection, list(items)), expected_lately)
    worded = {
        items[one.id]: items[one.id]._replace(subject=f"{one.subject} ({one.latest[0]})", message=f"{event}.")
        for event in events
        for one in event.alarms
    }
    for one in sorted(others, key=lambda one: one.rank):
        worded[items[one.id]] = items[one.id]._replace(subject=one.subject, message=one.account)
    return worded | {item: item for item in news if item not in worded}


def send_now(home: Home, title: str, body: str) -> list[str]:
    """Past the outbox, for when the database may be the trouble. Returns what went wrong."""
    problems = []
    for name, url, _ in _addresses(home).values():
        try:
            problems += [
                f"{recipient.name} {_REFUSED}"
                for recipient in recipients(name, url)
                if not recipient.send(digest.clipped(Message(title, body), recipient.fits))
            ]
        except FinMonitorError as error:
            problems.append(str(error))
    return problems


def _send_digest(recipient: Recipient, news: Sequence[News], report: Path) -> tuple[bool, str | None]:
    """Whether the recipient took the news, and what went wrong.

    A refusal does not say whether the service is down or dislikes this message. So the message is tried again, then
    shorter ones, and once more if one of those is taken. Only then is it at fault, and must not hold up later news.
    """

    def is_modest(message: Message) -> bool:
        return len(message.title) + len(message.body) <= _MODEST_LENGTH and recipient.fits(message)

    whole = digest.compose(news, report, recipient.fits)
    shorter = (digest.compose(news, report, is_modest), digest.counts_only(news, recipient.fits))
    for attempt, message in enumerate([whole, *dict.fromkeys([whole, *shorter])]):
        time.sleep(_SECONDS_TO_RECOVER * (attempt == 1))
        began = time.monotonic()
        if recipient.send(message):
            if message == whole or recipient.send(whole):
                return True, None
            return (
                True,
                f"{recipient.name} refused the digest and got a shorter one. The report has the rest.",
            )
        if time.monotonic() - began >= recipient.patience:
            # It may have taken the message, so it gets no other.
            return (
                False,
                f"{recipient.name} did not answer in {recipient.patience:g} s. The next scan tries again.",
            )
    return False, f"{recipient.name} {_REFUSED} The next scan tries again."

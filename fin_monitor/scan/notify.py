"""Delivering one digest a run to each recipient, and recording who has had which news."""

from collections.abc import Sequence
from pathlib import Path

from sqlalchemy import Connection

from fin_monitor.exceptions import FinMonitorError
from fin_monitor.home.folder import Home
from fin_monitor.review.alarms import load_alarms
from fin_monitor.review.events import find_events
from fin_monitor.scan import digest
from fin_monitor.scan.digest import Message
from fin_monitor.scan.recipients import Recipient, recipients, short_digest
from fin_monitor.store import outbox
from fin_monitor.store.outbox import News

# A gateway or a webhook may take less than apprise believes. Hardly any refuses this many characters.
_MODEST_LENGTH = 1000
_REFUSED = "refused the message or could not be reached."


def targets(home: Home) -> dict[str, str]:
    """Each address by the key that identifies it in the database."""
    urls = (url.get_secret_value() for url in home.config.notify.urls)
    return {short_digest(url): url for url in urls}


def deliver(home: Home, connection: Connection, expected_lately: float = 0.0) -> list[str]:
    """Send each target the news it has not had. Returns what went wrong; that news stays in the outbox."""
    problems = []
    for number, (target, url) in enumerate(targets(home).items(), start=1):
        with connection.begin():
            news = outbox.pending(connection, target)
            worded = _in_order_of_interest(connection, news, expected_lately)
        if not news:
            continue
        try:
            found = recipients(number, url)
        except FinMonitorError as error:
            problems.append(f"{error} The next scan tries again.")
            continue
        # Each recipient has a record of its own. The address has had the news once all of them have.
        owed: set[News] = set()
        for place, recipient in enumerate(found):
            key = f"{target}/{short_digest(repr(recipient.target or place))}"
            with connection.begin():
                unsent = set(outbox.pending(connection, key))
            if not (its_news := [item for item in news if item in unsent]):
                continue
            taken, problem = _send_digest(
                recipient,
                [text for item, text in worded.items() if item in unsent],
                home.reports / "index.html",
            )
            problems += [problem] if problem else []
            if taken:
                with connection.begin():
                    outbox.mark_delivered(connection, key, its_news)
            else:
                owed.update(its_news)
        with connection.begin():
            outbox.mark_delivered(connection, target, [item for item in news if item not in owed])
    return problems


def _in_order_of_interest(
    connection: Connection, news: Sequence[News], expected_lately: float
) -> dict[News, News]:
    """Each item with its text for a digest: events first, whose alarms share a line, then the most harmful alarms."""
    items = {item.alarm_id: item for item in news if item.kind == "alarm" and item.alarm_id is not None}
    events, others = find_events(load_alarms(connection, list(items)), expected_lately)
    texts = {
        one.id: f"#{one.id} {one.alarm.name} ({one.latest[0]}): {event}."
        for event in events
        for one in event.alarms
    }
    texts |= {one.id: str(one) for one in sorted(others, key=lambda one: one.rank)}
    worded = {items[alarm_id]: items[alarm_id]._replace(text=text) for alarm_id, text in texts.items()}
    return worded | {item: item for item in news if item not in worded}


def send_now(home: Home, title: str, body: str) -> list[str]:
    """Past the outbox, for when the database may be the trouble. Returns what went wrong."""
    problems = []
    for number, url in enumerate(targets(home).values(), start=1):
        try:
            problems += [
                f"{recipient.name} {_REFUSED}"
                for recipient in recipients(number, url)
                if not recipient.send(digest.clipped(Message(title, body), recipient.fits))
            ]
        except FinMonitorError as error:
            problems.append(str(error))
    return problems


def _send_digest(recipient: Recipient, news: Sequence[News], report: Path) -> tuple[bool, str | None]:
    """Whether the recipient took the news, and what went wrong.

    A refusal does not say whether the service is down or dislikes this message. If it takes a shorter one,
    the message was at fault, and trying it again every night would hold up all later news.
    """

    def is_modest(message: Message) -> bool:
        return len(message.title) + len(message.body) <= _MODEST_LENGTH and recipient.fits(message)

    whole = digest.compose(news, report, recipient.fits)
    if recipient.send(whole):
        return True, None
    shorter = (digest.compose(news, report, is_modest), digest.counts_only(news, recipient.fits))
    if any(recipient.send(message) for message in dict.fromkeys(shorter) if message != whole):
        return True, f"{recipient.name} refused the digest and got a shorter one. The report has the rest."
    return False, f"{recipient.name} {_REFUSED} The next scan tries again."

"""One digest a run through apprise. Addresses hold passwords, so no message ever quotes one."""

import hashlib
import re
from collections.abc import Sequence

from sqlalchemy import Connection

from fin_monitor.engine.alarm import ESTIMATE_CAVEAT
from fin_monitor.home.folder import Home
from fin_monitor.store import outbox
from fin_monitor.store.outbox import News, Topic

HEADINGS: dict[Topic, str] = {
    "alarm": "New alarms",
    "superseded": "Superseded alarms",
    "failure": "Series that began to fail",
    "data": "Data notices",
}
_LINES_A_TOPIC = 100


def targets(home: Home) -> dict[str, str]:
    """Each address by a digest that identifies it in the database, too short to confirm a guessed password."""
    urls = (url.get_secret_value() for url in home.config.notify.urls)
    return {hashlib.sha256(url.encode()).hexdigest()[:6]: url for url in urls}


def deliver(home: Home, connection: Connection) -> list[str]:
    """Send each target the news it has not had. Returns what went wrong; that news stays in the outbox."""
    problems = []
    for number, (target, url) in enumerate(targets(home).items(), start=1):
        with connection.begin():
            news = outbox.pending(connection, target)
        if not news:
            continue
        if problem := _send(number, url, *digest(news, home)):
            problems.append(f"{problem} The next scan tries again.")
            continue
        with connection.begin():
            outbox.mark_delivered(connection, target, news)
    return problems


def send_now(home: Home, title: str, body: str) -> list[str]:
    """Past the outbox, for when the database may be the trouble. Returns what went wrong."""
    attempts = (_send(number, url, title, body) for number, url in enumerate(targets(home).values(), start=1))
    return [problem for problem in attempts if problem]


def digest(news: Sequence[News], home: Home) -> tuple[str, str]:
    counts, lines = [], []
    for topic, heading in HEADINGS.items():
        texts = [item.text for item in news if item.kind == topic]
        if texts:
            counts.append(f"{heading.lower()}: {len(texts)}")
            lines += [heading, *(f"- {text}" for text in texts[:_LINES_A_TOPIC])]
            if len(texts) > _LINES_A_TOPIC:
                lines.append(f"- and {len(texts) - _LINES_A_TOPIC} more")
            lines += [ESTIMATE_CAVEAT, ""] if topic == "alarm" else [""]
    lines.append(f"Report: {home.reports / 'index.html'}")
    return f"fin-monitor - {', '.join(counts)}", "\n".join(lines)


def _send(number: int, url: str, title: str, body: str) -> str | None:
    scheme = re.match(r"[a-z0-9]{1,20}(?=://)", url)
    name = f"Notification address {number}" + (f" ({scheme[0]})" if scheme else "")
    try:
        import apprise
    except ImportError:
        return 'Notifications need the "notify" extra: run pip install ".[notify]" in the source folder.'
    sender = apprise.Apprise()
    if not sender.add(url):
        return f"{name} is not one that apprise can read: check notify.urls."
    if not sender.notify(body=body, title=title, body_format=apprise.NotifyFormat.TEXT):
        return f"{name} refused the message or could not be reached."
    return None

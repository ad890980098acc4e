"""The recipients of an apprise address, and what their service takes.

Addresses hold passwords, so no message ever quotes one.
"""

import hashlib
import re
from dataclasses import dataclass
from typing import Any

from fin_monitor.exceptions import FinMonitorError
from fin_monitor.scan import markup
from fin_monitor.scan.digest import Message

# What apprise puts between a title and a body that it joins, at most: "<b></b><br />" and a line break.
_JOINT = 15
_KEY_LENGTH = 10
# apprise would wait 4, and take a slow answer for a refusal.
_SECONDS_TO_ANSWER = 30.0


def short_digest(secret: str, length: int = 6) -> str:
    """Identifies an address in the database, and is too short to confirm a guessed password."""
    return hashlib.sha256(secret.encode()).hexdigest()[:length]


@dataclass(frozen=True)
class Recipient:
    """``target`` is one of the service's own targets, or None for all that the address names."""

    name: str
    service: Any
    target: object = None

    @property
    def key(self) -> str | None:
        """Identifies a target, whatever else its address says."""
        match self.target:
            case None:
                return None
            case (_, str(email)) if "@" in email:
                return short_digest(email.casefold(), _KEY_LENGTH)
        return short_digest(f"{self.service.url_id()} {self.target!r}", _KEY_LENGTH)

    @property
    def patience(self) -> float:
        return float(self.service.socket_read_timeout)

    def _format(self) -> Any:
        from apprise import NotifyFormat

        # From apprise 2 on, a service may take several formats and choose among them.
        return getattr(self.service, "resolve_format", lambda _: self.service.notify_format)(
            NotifyFormat.TEXT
        )

    def _inert(self, message: Message) -> Message:
        """apprise 2 itself escapes what it turns into Markdown."""
        from apprise import NotifyFormat
        from apprise.conversion import convert_between

        name, own = str(self.service.service_name), self._format()
        is_escaped = convert_between(NotifyFormat.TEXT, own, "*<") != "*<"
        is_rendered = (name in markup.RENDERING or own == NotifyFormat.MARKDOWN) and not is_escaped
        return message if name in markup.LITERAL else markup.as_text(message, is_rendered=is_rendered)

    def fits(self, message: Message) -> bool:
        """Whether the service takes the message whole, once apprise has put it in the service's format."""
        from apprise import NotifyFormat, OverflowMode
        from apprise.conversion import convert_between

        service = self.service
        title, body = (
            convert_between(NotifyFormat.TEXT, self._format(), text) for text in self._inert(message)
        )
        has_title = service.title_maxlen > 0
        if 0 < service.body_max_line_count < len(message.body.splitlines()) + (not has_title):
            return False
        if service.overflow_mode == OverflowMode.SPLIT:
            return True  # The address asks for a long message to be sent in parts.
        shares_room = not has_title or service.overflow_amalgamate_title
        length = len(body) + (len(title) + _JOINT if shares_room else 0)
        return bool(length <= service.body_maxlen - service.overflow_buffer)

    def send(self, message: Message) -> bool:
        import apprise

        message = self._inert(message)
        title, longest = message.title, self.service.title_maxlen
        if 0 < longest < len(title):
            title = title.removeprefix("fin-monitor - ")[:longest]
        if self.target is not None:
            self.service.targets = [self.target]
        sender = apprise.Apprise()
        sender.add(self.service)
        return bool(sender.notify(body=message.body, title=title, body_format=apprise.NotifyFormat.TEXT))


def recipients(name: str, url: str) -> list[Recipient]:
    """Those of an address. Raises FinMonitorError if it cannot be used.

    apprise reports one failure for a whole address. Sending to each recipient apart tells who had the news.
    """
    scheme = re.match(r"[a-z0-9]{1,20}(?=://)", url)
    name += f" ({scheme[0]})" if scheme else ""
    try:
        import apprise
    except ImportError:
        raise FinMonitorError(
            'Notifications need the "notify" extra: run pip install ".[notify]" in the source folder.'
        ) from None
    services = apprise.Apprise()
    if not services.add(url):
        raise FinMonitorError(f"{name} is not one that apprise can read: check notify.urls.")
    for service in services if "rto=" not in url else ():
        service.socket_read_timeout = max(service.socket_read_timeout, _SECONDS_TO_ANSWER)
    found = [(service, target) for service in services for target in _separate_targets(service)]
    if len(found) == 1:
        return [Recipient(name, *found[0])]
    return [
        Recipient(f"{name}, recipient {_label(pair[1], place)},", *pair)
        for place, pair in enumerate(found, 1)
    ]


def _separate_targets(service: Any) -> list[object]:
    from apprise.plugins.email import NotifyEmail

    targets = getattr(service, "targets", None)
    if not isinstance(targets, list) or not targets:
        return [None]
    if isinstance(service, NotifyEmail):
        # Copies would ride along with every recipient's mail, and with every retry.
        copied = sorted((service.cc | service.bcc) - {email for _, email in targets})
        service.cc, service.bcc = set(), set()
        service.request_rate_per_sec = 0  # apprise does not pause between the mails of one address either.
        return list(dict.fromkeys([*targets, *((False, email) for email in copied)]))
    # A service's length is its requests times their tries. Only one with a request a target can be taken apart.
    requests = len(service) // (1 + getattr(service, "retry", 0))
    return list(targets) if requests == len(targets) else [None]


def _label(target: object, place: int) -> str:
    """A mailbox is named, since that is what must be corrected. Other targets may be secret tokens."""
    match target:
        case (_, str(email)) if "@" in email:
            return email
    return str(place)

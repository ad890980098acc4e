"""An acknowledgement is a decision. It covers what was found then, for a year, unless that gets worse."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

from pydantic import TypeAdapter

from fin_monitor.finding import Finding
from fin_monitor.home.records import LoggedAlarm
from fin_monitor.record import months_from
from fin_monitor.store.notes import Note


@dataclass(frozen=True)
class Decision:
    """Made on a ``day``, with figures ``through`` another. In a replay, the first is the day that is replayed.

    It ``covers`` findings, by their keys, each with the loss that it had then if that is known.
    """

    day: date
    through: date
    covers: dict[str, float | None]
    note: Note | None = None

    @classmethod
    def on(cls, findings: Iterable[Finding], day: date, through: date) -> Self:
        return cls(day, through, {one.key: one.course and one.course.loss for one in findings})

    @classmethod
    def read(cls, note: Note) -> "Decision":
        return replace(_DECISION.validate_json(note.decision or ""), note=note)

    @classmethod
    def of_alarm(cls, logged: LoggedAlarm, key: str) -> Self:
        """Releases before 1.3 kept an acknowledgement only with its alarm."""
        assert logged.acknowledged_at is not None
        note = Note(logged.acknowledged_at, logged.acknowledged_by, (logged.note or "").rpartition("\n")[2])
        return cls(note.written_at.date(), note.written_at.date(), {key: None}, note)

    def as_text(self) -> str:
        return _DECISION.dump_json(self, exclude={"note"}).decode()

    @property
    def lapses_on(self) -> date:
        return months_from(self.day, 12)

    @property
    def written_on(self) -> date:
        return self.note.written_at.date() if self.note else self.day

    @property
    def when(self) -> str:
        return f"{self.written_on}" + f" (in a replay of {self.day})" * (self.day != self.written_on)

    @property
    def in_words(self) -> str:
        assert self.note is not None
        by = f" by {self.note.author}" if self.note.author else ""
        said = self.note.text.rstrip(".")
        return f"Decided on {self.written_on}{by}{f': {said}' if said else ''}."

    def is_overtaken_by(self, finding: Finding) -> bool:
        """Once it has been, it stays so, though the loss may be made good."""
        if finding.renewed is not None and finding.renewed > self.through:
            return True
        if (course := finding.course) is None:
            return False
        loss = self.covers[finding.key]
        worse = course.much_worse_than(course.loss_on(self.through) if loss is None else loss)
        return course.worst_after(self.through) >= worse

    def as_json(self) -> dict[str, object]:
        assert self.note is not None
        return {"date": self.written_on, "by": self.note.author, "note": self.note.text or None}


_DECISION = TypeAdapter(Decision)

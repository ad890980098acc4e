"""A finding: one thing that is true of a series on a day, as data. The standing and the news are made of these."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple, get_args

from fin_monitor.data import Observations

Word = Literal["act", "unknown", "decided", "watch", "too-early", "fine"]
Grade = Word | Literal["note"]
"""The standing that a finding calls for. A note calls for none."""

GRADES: tuple[Grade, ...] = (*get_args(Word), "note")
"""The gravest first."""

Telling = Literal["always", "later", "wavering", "never"]
"""When a finding is news. "later" is not at a series' first scan, and "wavering" only once in a while."""

NEW_DAYS = 7
"""For so many days of data, a finding is new."""

DATA = "data"
"""In the place of a question, for what is found in the data itself."""

# In logarithms. A loss is much worse once it has doubled, by at least the one step, or has grown by the other.
_LEAST_STEP, _FULL_STEP = 0.03, 0.15


class Course(NamedTuple):
    """An episode from the day ``first`` up to today, as ``text`` tells it.

    ``losses`` are what it had cost by each date, as logarithms or in money, and ``fact`` is the last of them in words.
    ``scale`` makes a loss of money comparable with a logarithm. One that grows by ``step`` is much worse anyway.
    """

    first: date
    text: str
    fact: str
    losses: Observations
    scale: float = 1.0
    step: float = math.inf

    @property
    def loss(self) -> float:
        return float(self.losses.values[-1])

    @property
    def harm(self) -> float:
        return self.scale * self.loss

    def loss_on(self, day: date) -> float:
        return float(self.losses.values[max(self.losses.count_through(day) - 1, 0)])

    def worst_after(self, day: date) -> float:
        return float(self.losses.values[self.losses.count_through(day) :].max(initial=self.loss))

    def much_worse_than(self, loss: float) -> float:
        least, full = (step / self.scale if self.scale else math.inf for step in (_LEAST_STEP, _FULL_STEP))
        return loss + min(max(loss, least), full, self.step)


@dataclass(frozen=True)
class Finding:
    """``what`` a ``question`` has found, such as "alarm", "zone" or "stale", and ``since`` when it has held.

    ``title`` is a few words, ``fact`` the figure that matters, and ``text`` whole sentences for any reader. ``remedy``
    is for whoever runs the commands. ``about`` tells it from others of its question, and stays the same from day to
    day; by default that is ``what``.

    One that ``is_episode`` speaks for its question's open alarm. One that ``asks_a_look`` is settled by an
    acknowledgement, and one that ``is_easing`` needs no second one. ``renewed`` is the last day on which something was
    added to it. ``nearness`` is how far it has come towards an alarm, and ``harm`` what it has cost, as a logarithm.
    """

    question: str
    what: str
    grade: Grade
    title: str
    text: str
    fact: str = ""
    remedy: str = ""
    since: date | None = None
    about: str = ""
    telling: Telling = "always"
    course: Course | None = None
    alarm_id: int | None = None
    is_episode: bool = False
    asks_a_look: bool = False
    is_easing: bool = False
    renewed: date | None = None
    nearness: float = 0.0
    harm: float = 0.0
    is_new: bool = False

    @classmethod
    def near(cls, question: str, noun: str, fact: str, rest: str, nearness: float) -> "Finding":
        """``noun`` is what it is near, and ``rest`` goes on from the ``fact`` to say how near."""
        text = f"Near a limit: {fact}, and {rest}."
        return cls(
            question, "near", "watch", f"near {noun}", text, fact, telling="wavering", nearness=nearness
        )

    @property
    def key(self) -> str:
        return f"{self.question}: {self.about or self.what}"

    @property
    def in_full(self) -> str:
        return f"{self.text} {self.remedy}".rstrip()

    @property
    def rank(self) -> tuple[int, bool, float]:
        """The gravest first, then what is new, then the most harmful. To be at a limit is like a loss of 10%."""
        return GRADES.index(self.grade), not self.is_new, -(self.harm or self.nearness / 10)

    def as_json(self) -> dict[str, object]:
        names = ("question", "what", "grade", "since", "title", "fact", "alarm_id")
        return {name: getattr(self, name) for name in names} | {"text": self.in_full, "new": self.is_new}

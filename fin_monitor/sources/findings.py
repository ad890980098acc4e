"""What the data checks find about a move."""

from dataclasses import dataclass
from typing import Literal

Ruling = Literal["counts", "false", "in doubt", "ruin"]


@dataclass(frozen=True)
class Finding:
    """``reason`` ends the sentence that describes the move. A move that is false or in doubt is withheld.

    ``true_part`` is the log return that belongs to the record all the same: the way back from a false price also
    holds the market's move in between. ``if_real`` is what a move in doubt would add, if that is not its own size.
    """

    kind: str
    reason: str
    ruling: Ruling
    true_part: float = 0.0
    if_real: float | None = None

    @property
    def withholds(self) -> bool:
        return self.ruling in ("false", "in doubt")

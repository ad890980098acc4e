"""Templates to HTML. Everything is escaped unless it is one of our own files or a thumbnail."""

import re
from functools import cache
from importlib.resources import files

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from fin_monitor.engine.alarm import ENDINGS
from fin_monitor.engine.backtest import FOLLOW_UP_MONTHS
from fin_monitor.engine.readings import TRAIL
from fin_monitor.question import every_question
from fin_monitor.report import board, briefing, wording
from fin_monitor.report.chance import Tally
from fin_monitor.report.files import page_name, signature
from fin_monitor.report.thumbnails import small_cone, thumbnail
from fin_monitor.shell import command
from fin_monitor.version import __version__
from fin_monitor.words import capital, counted, duration, listed, period, uncapitalised

_FILTERS = (
    *(
        wording.day,
        wording.moment,
        wording.dated,
        wording.rounded,
        wording.percent,
        wording.signed,
        wording.typeset,
    ),
    *(wording.false_alarm_rate, wording.typical_delay, wording.shift_size, wording.flags),
    *(counted, listed, period, duration, capital, uncapitalised, command, page_name),
    *(board.headline, board.tally, board.why, board.figure, board.for_a_committee, thumbnail, small_cone),
)


def render(template: str, name: str, **context: object) -> str:
    """The page that will be saved under the file name ``name``."""
    return _environment().get_template(template).render(signature=Markup(signature(name)), **context)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(__package__), PackageLoader("fin_monitor.questions", "pages")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {function.__name__: function for function in _FILTERS} | {
        "message": _message,
        "rule": lambda chart, unit: chart.rule(unit),
    }
    assets = files(__package__) / "templates"
    environment.globals |= {
        "style": Markup((assets / "report.css").read_text("utf-8")),
        "script": Markup((assets / "report.js").read_text("utf-8")),
        "version": __version__,
        "Tally": Tally,
        "questions": lambda: every_question().values(),
        "WORDS": board.WORDS,
        "FOR_A_COMMITTEE": board.FOR_A_COMMITTEE,
        "ENDINGS": ENDINGS,
        "OVERDUE_DAYS": briefing.OVERDUE_DAYS,
        "FOLLOW_UP": {n: f"Next {n} months" if n > 1 else "Next month" for n in FOLLOW_UP_MONTHS},
        "TRAIL": TRAIL,
    }
    return environment


def _message(text: str) -> Markup:
    """Messages are written for a terminal, with commands between backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))

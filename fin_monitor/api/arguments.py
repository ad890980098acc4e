"""A message that names the commands' flags, in terms of Python's arguments."""

import re

_SWITCH = re.compile(r"--(no-)?(cumulative|log-returns|losses-positive|sum-by-day|last-of-day)\b")
_WITH_VALUE = re.compile(
    r"--(column|where|costs|flows-at|flows|outflows|capital|time-zone|kind|dating|date-column|symbol-column|symbol|var-dated|var-level|var)\b(?!-)"
    r"""(?: (?!(?:and|or|one|to|the|is|as|for|divides|another|takes|in|if)\b)(?:'([^']*)'|"([^"]*)"|([\w/%=-]+)))?"""
)


def as_arguments(message: str) -> str:
    def with_value(found: re.Match[str]) -> str:
        name = "columns" if found[1] == "column" else found[1].replace("-", "_")
        value = found[2] or found[3] or found[4]
        return f'{name}="{value}"' if value else name

    message = (
        message.replace("--benchmark none", "benchmark=None")
        .replace("give --benchmark.", "give benchmark too.")
        .replace("--replace", "replace=True")
    )
    message = _SWITCH.sub(lambda found: f"{found[2].replace('-', '_')}={not found[1]}", message)
    return _WITH_VALUE.sub(with_value, message)

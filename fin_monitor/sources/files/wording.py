"""Quoting a file in a message: briefly, and with nothing that a terminal would act on."""

from fin_monitor.data import Ints
from fin_monitor.shell import shell_command


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)


def quoted(text: str) -> str:
    return f'"{printable(text[:60])}{"..." if len(text) > 60 else ""}"'


def lines_named(lines: Ints) -> str:
    """Ascending line positions, counted from 0, as an editor numbers them."""
    if len(lines) == 1:
        return f"line {lines[0] + 1}"
    if len(lines) > 2 and lines[-1] - lines[0] == len(lines) - 1:
        return f"lines {lines[0] + 1} to {lines[-1] + 1}"
    more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
    return "lines " + ", ".join(str(line + 1) for line in lines[:5]) + more


def flags(*words: str) -> str:
    """Flags and the names of columns, as they can be pasted into a command."""
    return shell_command(printable(word[:200]) for word in words)

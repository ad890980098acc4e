"""Prints docs/cli.md from the commands themselves: make docs."""

import typer.main

from fin_monitor.cli.app import COMMANDS, build_app
from fin_monitor.cli.options import against_options, design_flags, file_options, takes, with_its_groups

INTRO = """# Commands

`fin-monitor COMMAND --help` explains each flag, and `make docs` writes this list from that. Results go to standard
output, and warnings to standard error. `--json` prints one document, with dates as YYYY-MM-DD and returns as fractions.
"""
GROUPS = {
    "[design](configuration.md#design-settings)": design_flags,
    "[benchmark](data.md#benchmarks)": against_options,
    "[file](files.md)": file_options,
}


def flags(command):
    return [max(one.opts, key=len) for one in command.params if one.param_type_name != "argument"]


def flags_of(group):
    holder = typer.Typer(add_completion=False, rich_markup_mode=None)
    holder.command()(with_its_groups(takes(group=group)(lambda group: None)))
    return flags(typer.main.get_command(holder))


def reference():
    root = typer.main.get_command(build_app(COMMANDS))
    groups = {title: flags_of(group) for title, group in GROUPS.items()}
    lines = [
        INTRO,
        f"Before the command: `{' '.join(flags(root))}`.\n",
        "| Command | Does | Flags |",
        "|---|---|---|",
    ]
    for name, command in root.commands.items():
        own = flags(command)
        taken = [title for title, group in groups.items() if set(group) <= set(own)]
        own = " ".join(flag for flag in own if not any(flag in groups[title] for title in taken))
        lines.append(f"| `{name}` | {COMMANDS[name][1]} | {', '.join([f'`{own}`'] * bool(own) + taken)} |")
    lines += [f"\nThe {title} flags: `{' '.join(group)}`." for title, group in groups.items()]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(reference(), end="")

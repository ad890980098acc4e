import re
import shlex

import numpy as np

from fin_monitor.exceptions import InputError

TWO_DAYS = {"2024-01-30": 10.5, "2024-01-31": 11.25}
PLAIN = "date,close\n2024-01-30,10.5\n2024-01-31,11.25\n"


def everything(contents):
    return {
        series.symbol: dict(zip(map(str, series.bars.dates), series.bars.values.tolist(), strict=True))
        for series in contents.series
    }


def only(contents):
    (values,) = everything(contents).values()
    return values


def said(contents):
    return " ".join(contents.understood)


def business_days(count, start="2020-01-01"):
    return np.busday_offset(start, np.arange(count), roll="forward")


def table(header, *columns, separator=","):
    return "\n".join([header, *(separator.join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n"


def advised(message):
    """Each run of flags that a message advises, as options."""
    flag = r"--(?:no-)?(?:sum-by-day|cumulative|losses-positive|last-of-day)|--[a-z-]+ (?:'[^']*'|[\w=/-]+)"
    for run in re.findall(rf"(?:(?:{flag}) ?)+", message):
        options, words = {}, iter(shlex.split(run))
        for word in words:
            name = word.removeprefix("--").replace("-", "_")
            if name.removeprefix("no_") in ("sum_by_day", "cumulative", "losses_positive", "last_of_day"):
                options[name.removeprefix("no_")] = not name.startswith("no_")
            elif name in ("column", "where", "costs", "flows", "outflows"):
                name = name.replace("column", "columns")
                options[name] = (*options.get(name, ()), next(words))
            elif name == "var":
                options["inputs"] = (("var", next(words)),)
            else:
                options[name] = next(words)
        yield options


def readings(read, text, questions=6, **options):
    """What a user can come to by answering each question with flags that it advises, the first advice first."""
    try:
        yield read(text, **options)
    except InputError as error:
        for answer in advised(str(error)) if questions else ():
            where = {"where": (*options.get("where", ()), *answer.get("where", ()))}
            if (more := options | answer | where) != options | {"where": options.get("where", ())}:
                yield from readings(read, text, questions - 1, **more)

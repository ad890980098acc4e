import numpy as np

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

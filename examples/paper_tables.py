"""Recompute the paper's ARLs beside the printed ones: python examples/paper_tables.py

The printed values are from E. Rafajłowicz and A. Steland, "A binary control chart to detect small jumps"
(2008), tables 1 to 5. The exit status is 1 if one that is no misprint is missed by more than 2.5%.
"""

import sys
from typing import NamedTuple

from fin_monitor import RunLength, arl

TOLERANCE = 0.025
SHIFTS = (0, 0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3)
# (noise, M, k as printed): the ARL at each shift.
PRINTED = {
    ("normal", 12, 2.31): (
        "395.27 328.33 168.09 58.65 27.84 17.51 12.98 10.96 10.00 9.46 9.19 9.09 9.05 9.01"
    ),
    ("normal", 23, 2.30): (
        "415.66 305.80 131.89 43.78 23.76 17.60 14.99 13.66 12.88 12.45 12.26 12.12 12.04 11.96"
    ),
    ("normal", 28, 2.27): (
        "423.12 303.43 122.90 41.66 24.18 18.53 16.10 14.76 13.99 13.54 13.25 13.14 12.96 13.09"
    ),
    ("normal", 71, 2.02): (
        "411.23 254.91 95.12 43.03 30.75 25.23 22.11 20.28 19.22 18.61 18.13 17.91 17.83 17.69"
    ),
    ("normal", 150, 1.80): (
        "452.05 243.54 97.58 53.50 38.80 31.60 27.71 25.20 23.82 23.10 22.64 22.31 22.17 22.15"
    ),
    ("normal", 212, 1.65): (
        "440.32 234.27 101.26 56.87 41.30 33.77 29.38 26.92 25.38 24.57 24.17 23.76 23.70 23.70"
    ),
    ("normal", 111, 2.19): (
        "836.64 398.04 122.34 57.56 41.71 34.13 29.78 27.12 25.66 24.76 24.24 24.00 23.97 23.79"
    ),
    ("normal", 131, 1.84): (
        "841.83 399.22 124.06 57.63 42.10 34.18 29.60 27.18 25.61 24.66 24.21 23.96 23.78 23.69"
    ),
    ("normal", 453, 1.35): (
        "840.02 337.79 149.54 82.94 59.05 48.22 42.12 38.14 36.05 34.93 34.33 33.79 33.36 33.55"
    ),
    ("laplace", 40, 2.22): (
        "437.69 191.35 59.51 28.51 22.04 19.33 17.70 16.85 16.15 15.78 15.55 15.34 15.19 15.07"
    ),
    ("cauchy", 28, 2.28): (
        "420.79 334.82 167.28 64.17 37.52 27.27 22.70 20.51 18.86 17.93 17.23 16.67 16.29 15.98"
    ),
    ("normal", 90, 2.00): "450",
    ("normal", 441, 1.39): "456",
}
CORRECTED_K = {453: 1.65}
IRREPRODUCIBLE = {
    131: "the printed column all but repeats that of M=111",
    90: "no k gives 450 with this window",
}


class Cell(NamedTuple):
    noise: str
    window: int
    k: float
    shift: float
    printed: float

    def recompute(self, runs: int = 500_000) -> RunLength:
        k = CORRECTED_K.get(self.window, self.k)
        return arl(self.window, k, self.shift, noise=self.noise, runs=runs)


CELLS = [
    Cell(*chart, shift, float(value))
    for chart, column in PRINTED.items()
    for shift, value in zip(SHIFTS, column.split(), strict=False)
]


def heading(cell: Cell) -> str:
    text = f"{cell.noise} noise, M={cell.window}, k={cell.k:.2f}"
    if cell.window in CORRECTED_K:
        return f"{text} (misprint: computed with k={CORRECTED_K[cell.window]})"
    if cell.window in IRREPRODUCIBLE:
        return f"{text} (misprint, not counted: {IRREPRODUCIBLE[cell.window]})"
    return text


def main() -> int:
    gaps = []
    for cell in CELLS:
        if cell.shift == 0:
            print(f"\n{heading(cell)}\n  shift   printed  computed      se  difference")
        found = cell.recompute()
        gap = found.arl / cell.printed - 1
        print(f"{cell.shift:7g}{cell.printed:10.2f}{found.arl:10.2f}{found.se:8.2f}{gap:+12.1%}")
        if cell.window not in IRREPRODUCIBLE:
            gaps.append(abs(gap))
    matched = sum(gap <= TOLERANCE for gap in gaps)
    print(
        f"\n{matched} of {len(gaps)} values match within {TOLERANCE:.1%}; the largest gap is {max(gaps):.1%}."
    )
    print("\nExact ARLs from the Markov chain, normal noise, at shifts 0, 0.25 and 1")
    for window, k in (9, 2.34), (12, 2.31):
        values = [arl(window, k, shift, exact=True).arl for shift in (0, 0.25, 1)]
        print(f"  M={window}, k={k}: " + ", ".join(f"{value:.4f}" for value in values))
    return int(matched < len(gaps))


if __name__ == "__main__":
    sys.exit(main())

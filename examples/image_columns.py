"""Find a faint defect in a noisy image, column by column: python examples/image_columns.py [PICTURE.png]

The noise follows the model for locally dependent image data in section 3 of Rafajłowicz and Steland (2008):
ε = h·ξ, where ξ is independent and the level h depends on the ξ of a sliced neighbourhood. Row 0 is the
bottom of the image, and the lowest rows are known to be sound, so they serve as pre-run data.
"""

import math
import sys
from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate

from fin_monitor import BinaryChart, arl, design

WINDOW, ROWS, COLUMNS = 150, 600, 4000
REACH = 2
ARL0 = 10_000
DEFECT = 0.2
DEFECT_ROWS, DEFECT_COLUMNS = slice(350, 650), slice(180, 220)


class Findings(NamedTuple):
    """Shares of columns with an alarm: predicted and seen in a sound image, and seen across the defect."""

    predicted: float
    seen: float
    se: float
    found: float
    image: np.ndarray
    signal: np.ndarray


def dependent_noise(shape: tuple[int, int], seed: int) -> np.ndarray:
    """Noise of variance 1, whose level follows the size of the nearby ξ."""
    xi = np.random.default_rng(seed).standard_normal(shape)
    # In its own column a pixel sees only what lies below it; in the others, up to REACH − 1 rows above.
    neighbours = np.ones((2 * REACH + 1, 2 * REACH + 1))
    neighbours[-1] = neighbours[REACH:, REACH] = 0
    energy = correlate(xi**2, neighbours / neighbours.sum(), mode="constant", cval=1.0)
    noise = energy**1.5 * xi
    return noise / noise.std()


def inspect_image(seed: int = 0) -> Findings:
    k = design(ARL0, WINDOW).k
    chart = BinaryChart(WINDOW, k)
    image = dependent_noise((WINDOW + ROWS, COLUMNS), seed)
    sound = chart.scan(image[WINDOW:], pre_run=image[:WINDOW]).signal
    # The prediction is for independent noise: the dependence should make no difference.
    predicted = arl(WINDOW, k, year=ROWS, runs=100_000).alarm_within_year
    image[DEFECT_ROWS, DEFECT_COLUMNS] += DEFECT
    signal = chart.scan(image[WINDOW:], pre_run=image[:WINDOW]).signal
    across = signal[DEFECT_ROWS.start - WINDOW : DEFECT_ROWS.stop - WINDOW, DEFECT_COLUMNS]
    se = math.sqrt(predicted * (1 - predicted) / COLUMNS)
    return Findings(predicted, sound.any(axis=0).mean(), se, (across > 0).any(axis=0).mean(), image, signal)


def draw(findings: Findings, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 6.5), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    left.imshow(findings.image[WINDOW:, :400], origin="lower", cmap="gray", vmin=-3, vmax=3)
    right.imshow(findings.signal[:, :400] != 0, origin="lower", cmap="gray_r")
    left.set(title="The first 400 columns", xlabel="Column", ylabel="Row above the pre-run")
    right.set(title="Counts outside the limits", xlabel="Column")
    figure.savefig(path)


def main() -> None:
    findings = inspect_image()
    print(f"Sound image, {COLUMNS:,} columns of {ROWS} pixels. Columns with a false alarm:")
    print(f"  predicted for independent noise  {findings.predicted:.1%}")
    print(f"  seen under dependent noise       {findings.seen:.1%} ± {findings.se:.1%}")
    print(
        f"A defect of {DEFECT} standard deviations is found in {findings.found:.0%} of the columns it crosses."
    )
    if len(sys.argv) > 1:
        draw(findings, sys.argv[1])


if __name__ == "__main__":
    main()

import random
import re
import runpy
from decimal import Decimal
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

EXAMPLES = Path(__file__).parents[1] / "examples"
TABLES = runpy.run_path(str(EXAMPLES / "paper_tables.py"))
REPRODUCIBLE = [cell for cell in TABLES["CELLS"] if cell.window not in TABLES["IRREPRODUCIBLE"]]


def test_the_example_holds_all_of_the_papers_values():
    assert (len(TABLES["CELLS"]), len(REPRODUCIBLE)) == (156, 141)


@pytest.mark.parametrize("cell", random.Random(0).sample(REPRODUCIBLE, 20), ids=lambda cell: str(tuple(cell)))
def test_a_printed_arl_is_reproduced(cell):
    assert cell.recompute(runs=200_000).arl == pytest.approx(cell.printed, rel=0.025)


def test_the_misprinted_in_control_arls_are_not():
    for cell in TABLES["CELLS"]:
        if cell.shift == 0 and cell.window in (90, 131):
            assert cell.recompute(runs=20_000).arl < 0.9 * cell.printed


def test_an_images_false_alarm_rate_holds_and_its_defect_is_found():
    findings = runpy.run_path(str(EXAMPLES / "image_columns.py"))["inspect_image"]()
    assert abs(findings.seen - findings.predicted) < 4 * findings.se
    assert findings.found > 10 * findings.predicted


def test_the_notebook_is_stored_without_outputs_and_runs(tmp_path):
    notebook = nbformat.read(EXAMPLES / "three_questions.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output.text for output in outputs if output.output_type == "stream"] == []
    shown = [kind for output in outputs for kind in output.data if kind != "text/plain"]
    assert (shown.count("image/png"), shown.count("text/html")) == (3, 5)


def cells(text):
    return [cell for line in text.splitlines() for cell in [*line.split(","), "\n"]]


def is_rounded_the_other_way(ours, theirs):
    """A value halfway between two roundings goes up or down with the processor's order of adding."""
    numbers = [re.fullmatch(r"(-?\d+)\.?(\d*)(%?)", cell) for cell in (ours, theirs)]
    if not all(numbers) or numbers[0][3] != numbers[1][3]:
        return False
    first, second = (Decimal(cell.removesuffix("%")) for cell in (ours, theirs))
    return abs(first - second) <= Decimal(10) ** -max(len(found[2]) for found in numbers)


def test_the_guides_files_are_what_their_script_makes():
    for name, text in runpy.run_path(str(EXAMPLES / "make_files.py"))["files"]().items():
        pairs = list(zip(cells((EXAMPLES / name).read_text(encoding="utf-8")), cells(text), strict=True))
        unlike = [pair for pair in pairs if pair[0] != pair[1]]
        assert [pair for pair in unlike if not is_rounded_the_other_way(*pair)] == [], name
        # Returns of two decimals times weights of two are halfway once in ten at most.
        assert len(unlike) <= len(pairs) / 10, name

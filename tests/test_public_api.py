import dataclasses
import doctest
import inspect
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import fin_monitor

NAMES = sorted(set(fin_monitor.__all__) - {"__version__"})
EXAMPLED = [name for name in NAMES if not name.endswith(("Error", "Warning"))]
METHODS = [
    method
    for name in ("Monitor", "Backtest", "Backtests", "BinaryChart")
    for owner in [getattr(fin_monitor, name)]
    for method_name, method in inspect.getmembers(owner, inspect.isfunction)
    if method_name[0] != "_" and (name == "BinaryChart" or method_name in vars(owner))
]


@pytest.mark.parametrize("name", NAMES)
def test_every_public_name_loads_and_has_a_docstring_of_its_own(name):
    assert not getattr(fin_monitor, name).__doc__.startswith(f"{name}("), "dataclasses wrote this one"
    assert name in dir(fin_monitor)


@pytest.mark.parametrize(
    "public", [*(getattr(fin_monitor, name) for name in EXAMPLED), *METHODS], ids=lambda one: one.__qualname__
)
def test_parameters_and_what_is_returned_are_documented(public):
    described = public.__doc__.partition("Examples\n")[0].partition("----\n")[2]
    if public.__qualname__ in ("Backtest", "Backtests"):
        names = []  # Only `backtest` makes them, and their fields include internals.
    elif dataclasses.is_dataclass(public):
        names = [field.name for field in dataclasses.fields(public) if field.name[0] != "_"]
    else:
        names = [name for name in inspect.signature(public).parameters if name != "self"]
    assert [name for name in names if not re.search(rf"\b{name}\b", described)] == []
    if inspect.isfunction(public) and inspect.signature(public).return_annotation is not None:
        assert "Returns\n" in public.__doc__


@pytest.mark.parametrize("name", EXAMPLED)
def test_the_example_runs_and_prints_what_it_says(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(getattr(fin_monitor, name).__doc__, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 1) == (0, True)


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(fin_monitor, "BinaryCharts")


def test_importing_the_package_loads_no_numerical_library():
    check = "import sys, fin_monitor; print({'numpy', 'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"


def test_a_program_written_for_the_first_release_still_runs(capsys):
    runpy.run_path(str(Path(__file__).parent / "api" / "first_release_program.py"))
    assert re.match(r"\d+ alarms, [\d.]+ expected by chance", capsys.readouterr().out)

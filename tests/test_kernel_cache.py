"""A small package of kernels, run in a new process each time, as a nightly job is across an upgrade."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import fin_monitor
from tests.permissions import UNPRIVILEGED

SOURCES = {
    "__init__": "",
    "constants": "STEP = 1\n",
    "shapes": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    a: int\n    b: int\n",
    "inner": "from fin_monitor.jit import kernel\nfrom toy.constants import STEP\n"
    "@kernel\ndef inner(x):\n    return x + STEP\n",
    "middle": "from fin_monitor.jit import kernel\nfrom toy.inner import inner\n"
    "@kernel\ndef middle(x):\n    return inner(x)\n",
    "outer": "from fin_monitor.jit import kernel\nfrom toy.middle import middle\nfrom toy.shapes import Pair\n"
    "@kernel\ndef outer(pair: Pair):\n    return middle(pair.a)\n",
}
CALL = "from toy.outer import *; print(outer(Pair(a=10, b=20)), len(outer.compiled.stats.cache_hits))"
COMMAND_LINE = f"""
import fin_monitor.cli.app, fin_monitor.cli
fin_monitor.cli.app.build_app = lambda arguments: lambda prog_name: exec({CALL!r}, {{}})
fin_monitor.cli.main()
"""


@pytest.fixture
def toy(tmp_path):
    folder = tmp_path / "toy"
    folder.mkdir()
    for name, source in SOURCES.items():
        (folder / f"{name}.py").write_text(source)
    return folder


def run(toy, code=CALL, *arguments, prefix=()):
    environment = os.environ | {"PYTHONPATH": str(Path(fin_monitor.__file__).parents[1])}
    environment |= {"XDG_CACHE_HOME": str(toy.parent / "cache"), "NUMBA_CACHE_DIR": ""}
    command = [*prefix, sys.executable, "-B", "-c", code, *arguments]
    done = subprocess.run(command, cwd=toy.parent, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def outcome(toy, **options):
    """The kernel's result, and whether its code came from the cache. The library must print nothing."""
    done = run(toy, **options)
    assert done.stderr == ""
    result, hits = done.stdout.split()
    return int(result), hits == "1"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_kernel_is_compiled_again_when_anything_beside_it_changes(toy):
    assert outcome(toy) == (11, False)
    files = len(list(toy.rglob("*.nb?")))
    edit(toy / "inner.py", "x + STEP", "x - STEP")
    assert outcome(toy) == (9, False)
    edit(toy / "constants.py", "1", "5")
    assert outcome(toy) == (5, False)
    edit(toy / "shapes.py", "a: int\n    b: int", "b: int\n    a: int")
    assert outcome(toy) == (5, False)
    assert outcome(toy) == (5, True)
    assert len(list(toy.rglob("*.nb?"))) == files


def test_code_compiled_during_an_upgrade_is_not_taken_for_the_new_version(toy):
    upgrade = f"open('toy/inner.py', 'w').write({SOURCES['inner'].replace('+', '-')!r})"
    assert outcome(toy, code=f"import toy.outer; {upgrade}; {CALL}") == (11, False)
    assert outcome(toy) == (9, False)


@pytest.mark.parametrize("damage", [lambda code: b"", lambda code: code[:900] + bytes(600) + code[1500:]])
def test_a_damaged_cache_heals(toy, damage):
    outcome(toy)
    for path in toy.rglob("*.nbc"):
        path.write_bytes(damage(path.read_bytes()))
    assert [outcome(toy), outcome(toy)] == [(11, False), (11, True)]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_code_compiled_as_an_image_was_built_is_used_although_it_is_read_only(toy):
    outcome(toy)
    for path in (toy / "__pycache__", *(toy / "__pycache__").rglob("*")):
        path.chmod(0o555)
    assert outcome(toy, prefix=UNPRIVILEGED) == (11, True)


def test_the_command_line_says_once_that_it_compiles_unless_it_is_quiet(toy):
    assert run(toy, COMMAND_LINE, "scan", "--quiet").stderr == ""
    edit(toy / "constants.py", "1", "5")
    assert run(toy, COMMAND_LINE, "scan").stderr.count("Compiling") == 1
    assert run(toy, COMMAND_LINE, "scan").stderr == ""

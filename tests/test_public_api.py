import subprocess
import sys

import pytest

import fin_monitor


@pytest.mark.parametrize("name", sorted(set(fin_monitor.__all__) - {"__version__"}))
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(fin_monitor, name).__doc__
    assert name in dir(fin_monitor)


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(fin_monitor, "BinaryCharts")


def test_importing_the_package_loads_no_numerical_library():
    check = "import sys, fin_monitor; print({'numpy', 'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"

import importlib.util
import os
import shutil
from functools import partial

import pytest
import sites

from revoletion import InputError

_INSTALLED = {
    "cbc": lambda: shutil.which("cbc"),
    "glpk": lambda: shutil.which("glpsol"),
    "gurobi": lambda: importlib.util.find_spec("gurobipy"),
}


@pytest.fixture
def solve(tmp_path):
    return partial(sites.solve, tmp_path)


@pytest.fixture
def load(tmp_path):
    return partial(sites.load, tmp_path)


@pytest.fixture
def mistakes(load):
    """The lines of the error that a scenario is refused with."""

    def refused(*scenario, **blocks):
        with pytest.raises(InputError) as error:
            load(*scenario, **blocks)
        return error.value.problems

    return refused


@pytest.fixture(params=["highs", "pyomo_highs", "cbc", "glpk", "gurobi"])
def solver(request):
    if request.param in _INSTALLED and not _INSTALLED[request.param]():
        pytest.skip(f"{request.param} is not installed")
    return request.param


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs all that the tests need, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("REVOLETION_TESTS_MAY_NOT_SKIP"):
        report.outcome = "failed"
    return report

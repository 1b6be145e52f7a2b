import os

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs all that the tests need, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("REVOLETION_TESTS_MAY_NOT_SKIP"):
        report.outcome = "failed"
    return report

import pytest
from replays import CALM


@pytest.fixture(params=["forecast", "rules"])
def calm(request):
    """The scenario's keys for one replay under each controller."""
    return CALM | {"controller": request.param}

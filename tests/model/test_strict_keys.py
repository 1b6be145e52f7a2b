"""A misspelt flow is an error, never a weaker row or a series of zeros."""

import pandas as pd
import pytest

from revoletion.common.time_axis import TimeAxis
from revoletion.economics.ledger import Asset, Finance, Ledger
from revoletion.model.dispatch import Dispatch
from revoletion.model.network import Network
from revoletion.model.rows import Term

AXIS = TimeAxis(pd.Timestamp("2024-05-06", tz="UTC"), pd.Timedelta("1h"), 3)
SPAN = slice(0, 3)
BUILT, OMITTED = ("gen", "out"), ("gen", "in")
MISSPELT = [("gen", "otu"), ("gne", "out"), ("gen", "level")]


@pytest.fixture
def net():
    ledger = Ledger(Finance(1, 0, 1))
    ledger.assets["gen", "size"] = Asset(("gen", "size"), existing=4000)
    net = Network(AXIS, SPAN, ledger, cost_eps=0)
    net.source(("gen", "plant"), net.bus("ac"), net.flow(BUILT))
    net.omit(OMITTED)
    return net


@pytest.mark.parametrize("key", MISSPELT)
@pytest.mark.parametrize("summed", [False, True])
def test_a_row_refuses_an_unknown_key(net, key, summed):
    with pytest.raises(KeyError, match=f"'limit'.*{key[0]}.*{key[1]}"):
        net.require("limit", [Term(BUILT), Term(key)], upper=1000, summed=summed)
    assert not net.rows


def test_a_row_counts_what_is_omitted_as_0_and_a_given_size_with_its_value(net):
    net.require("limit", [Term(BUILT), Term(OMITTED), Term(("gen", "size"), -0.5)], upper=1000)
    (rows,) = net.rows
    assert [entries.key for entries in rows.entries] == [BUILT]
    assert rows.upper.tolist() == [3, 3, 3]  # kW


@pytest.mark.parametrize("key", MISSPELT)
def test_a_dispatch_refuses_an_unknown_key(key):
    dispatch = Dispatch(AXIS, SPAN, omitted={OMITTED})
    for read in (dispatch.__getitem__, dispatch.energy):
        with pytest.raises(KeyError, match="neither built nor omitted"):
            read(key)


def test_what_a_horizon_omits_reads_as_zeros_in_the_whole_run():
    whole = Dispatch(AXIS, SPAN)
    whole.take(Dispatch(AXIS.part(0, 1), slice(0, 1), omitted={OMITTED, ("ess", "level")}))
    assert whole[OMITTED].tolist() == [0] * 3
    assert whole["ess", "level"].tolist() == [0] * 4

"""Branch and bound over a few yes-or-no choices, so that each linear program can go to the method that suits it.

A choice mostly switches a size that lies far below its bound. The relaxation then says little, and a choice that it
uses at all is mostly taken in the end. So all such choices are first tried as taken, and then left out one by one.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from revoletion.common.time_axis import Array, Indices
from revoletion.common.warnings import logger
from revoletion.solve.matrix.highs import NotOptimal
from revoletion.solve.matrix.program import Program, Result
from revoletion.solve.options import LEAK

_UNRELAXED = 2  # with no more choices than this, the relaxation of them all costs more than it saves

Relaxed = Callable[[Program, float], Array]  # a linear program's optimum, or NotOptimal if none is below a cost


class _Node(NamedTuple):
    bound: float  # on the cost
    lower: Array  # of the choices
    upper: Array


def branch_and_bound(program: Program, solve: Relaxed, mip_gap: float) -> Result:
    """Depth first until there is a solution, and then by the lowest bound. Raises NotOptimal."""
    choices = program.choices
    reach = abs(program.matrix[:, choices]).max(axis=0).toarray().ravel().clip(1)
    nodes = [root := _Node(-math.inf, program.lower[choices], program.upper[choices])]
    if len(choices) <= _UNRELAXED:
        nodes = list(_parts(root, np.flatnonzero(root.lower < root.upper)))
    best, least, is_stopped = None, math.inf, False
    while nodes and (best is None or least - nodes[-1].bound > mip_gap * abs(least)):
        node = nodes.pop()
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[choices], upper[choices] = node.lower, node.upper
        try:
            columns = solve(replace(program, lower=lower, upper=upper), least)
        except NotOptimal as end:
            if end.status == "infeasible":
                continue
            if end.status != "time_limit" or best is None:
                raise
            nodes.append(node)
            is_stopped = True
            break
        cost, taken = float(program.cost @ columns), columns[choices]
        logger.debug("Branching: the choices %s cost %.8g", taken, cost)
        if cost >= least:
            continue
        if len(undecided := np.flatnonzero(np.abs(taken - taken.round()) * reach > LEAK)):
            nodes += _parts(node._replace(bound=cost), undecided[np.argsort(-taken[undecided], kind="stable")])
        else:
            columns[choices] = taken.round()
            best, least = columns, cost
        if best is not None:
            nodes.sort(key=lambda node: -node.bound)
    if best is None:
        raise NotOptimal("infeasible")
    return Result.within(best, least, min([least, *(node.bound for node in nodes)]), is_stopped=is_stopped)


def _parts(node: _Node, undecided: Indices) -> Iterator[_Node]:
    """For each undecided choice, that one left out and those before it taken; at last, all taken."""
    for taken in range(len(undecided) + 1):
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[undecided[:taken]], upper[undecided[taken : taken + 1]] = 1, 0
        yield _Node(node.bound, lower, upper)

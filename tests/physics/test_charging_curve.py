import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from revoletion.physics.charging_curve import ChargingCurve

CURVES = [
    {0: 1, 0.8: 1, 1: 0.2},
    {0: 0.5, 0.2: 1, 0.5: 1, 0.9: 0.4, 1: 0.1},
    {0: 1, 1: 0.1},
    {0.5: 0.8, 1: 0},
    {0.9: 1, 1: 0.05},
]


def test_the_taper_takes_the_logarithm_of_the_shares():
    # From 0.8 on the share falls by 4 for each SOC, so it takes ln(1 / 0.2) / 4 of the time for a whole battery.
    assert ChargingCurve.through(CURVES[0]).hours(0.3, 1.0, 0.5) == approx(2 * (0.5 + math.log(5) / 4))


@pytest.mark.parametrize("points", CURVES)
def test_it_solves_the_differential_equation_both_ways(points):
    curve = ChargingCurve.through(points)
    solved = solve_ivp(
        lambda _, soc: 0.4 * np.interp(soc, *zip(*points.items(), strict=True)), (0, 2.5), [0.05], rtol=1e-9, atol=1e-11
    )
    assert curve.after(0.05, 2.5, 0.4) == approx(solved.y[0, -1], abs=1e-6)
    assert curve.after(solved.y[0, -1], -2.5, 0.4) == approx(0.05, abs=1e-5)


@pytest.mark.parametrize("points", CURVES)
@pytest.mark.parametrize("hours", [0.01, 0.1, 0.25, 0.6, 1, 2])
def test_the_lines_lie_between_the_curve_and_its_margin(points, hours):
    curve, socs = ChargingCurve.through(points), np.linspace(0, 1, 401)
    lines = [socs + a + b * socs for a, b in curve.gain_lines(np.array([hours]), 1.0) if np.isfinite(a)]
    reached = np.min([*lines, np.ones(len(socs)), socs + hours], axis=0)
    assert (reached <= curve.after(socs, hours, 1.0) + 1e-9).all()
    assert (reached >= np.minimum(curve.after(socs, hours, curve.margin), 1) - 1e-6).all()


@pytest.mark.parametrize(
    ("points", "named"),
    [({0: 1, 0.5: 1, 0.8: 0.3, 1: 0.2}, "0.8: 0.3"), ({0: 1, 0.8: 0.5}, "0.8: 0.5"), ({0: 0, 0.5: 1}, "0: 0")],
)
def test_other_curves_are_refused_by_their_point(points, named):
    with pytest.raises(ValueError, match=f"point {named}"):
        ChargingCurve.through(points)

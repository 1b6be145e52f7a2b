"""Values that look as if they were meant in another unit."""

import numpy as np

from revoletion.common.messages import Where
from revoletion.common.time_axis import Array
from revoletion.common.warnings import warn
from revoletion.inputs.series.measures import Quantity

# The range of a believable size, and the likely slip below and above it.
_PLAUSIBLE = {
    Quantity.POWER: (200.0, 5e9, "is it in kW?", "is the unit right?"),
    Quantity.PRICE: (1e-6, 0.01, "was it divided by 1,000 twice?", "is it per kWh or MWh? 0.30 per kWh is 0.0003"),
    Quantity.POWER_SPEC: (0.0, 2.0, "", "is it in W per kWp, or the power of a whole plant?"),
    Quantity.CO2: (1e-6, 0.005, "was it divided by 1,000 twice?", "is it per kWh? 400 g/kWh is 0.0004"),
    Quantity.TEMPERATURE: (0.0, 60.0, "", "is it in kelvin or °F?"),
    Quantity.SPEED: (0.0, 75.0, "", "is it in km/h?"),
}


def typical_size(values: float | Array, quantity: Quantity) -> float:
    """Prices have true spikes, so their median is judged; everything else by its peak. 0 if all are 0."""
    sizes = np.abs(np.atleast_1d(values))
    sizes = sizes[sizes > 0]
    return float(np.median(sizes) if quantity is Quantity.PRICE else sizes.max()) if len(sizes) else 0.0


def why_implausible(values: float | Array, quantity: Quantity, lowest: float = 0.0) -> str | None:
    """`lowest` raises the believable range's lower end."""
    size = typical_size(values, quantity)
    if quantity not in _PLAUSIBLE or not size:
        return None
    low, high, if_low, if_high = _PLAUSIBLE[quantity]
    if max(low, lowest) <= size <= high:
        return None
    verdict, hint = ("high", if_high) if size > high else ("low", if_low)
    return f"{size:g} is very {verdict} for {quantity.value}; {hint}"


def warn_if_implausible(values: float | Array, quantity: Quantity, place: Where) -> None:
    """Warn about values, in the product's units, that look as if they were meant in another."""
    if cause := why_implausible(values, quantity):
        warn("implausible_value", "%s", cause, where=place)

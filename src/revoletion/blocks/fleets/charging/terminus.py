"""The external DC chargers that a fleet buys itself, such as those at a bus terminus."""

from dataclasses import replace

import numpy as np

from revoletion.blocks import sizing
from revoletion.blocks.fleets.fleet import one_piece, with_own_grant
from revoletion.blocks.fleets.parameters import ElectricFleetParameters
from revoletion.blocks.loader import Loader
from revoletion.common.limits import MAX_UNITS
from revoletion.common.messages import phrase
from revoletion.economics.assets import Asset, Price
from revoletion.inputs.fleets.log import FleetLog
from revoletion.inputs.parameters.declarations import declare
from revoletion.inputs.parameters.kinds import NON_NEGATIVE, Number
from revoletion.mobility.duties.assignment import most_at_once


class TerminusParameters(ElectricFleetParameters):
    capex_charger_terminus: float = declare(
        NON_NEGATIVE, 0.0, "currency", "The price of one charger of `pwr_ext_dc` that you buy, as at a terminus"
    )
    chargers_terminus: int | None = declare(
        Number(0, MAX_UNITS, whole=True),
        None,
        "",
        "How many of those are bought; None: one for each of `layover_stops`",
    )

    @property
    def terminus_count(self) -> int:
        return len(self.layover_stops or ()) if self.chargers_terminus is None else self.chargers_terminus


def terminus_chargers(loader: Loader[TerminusParameters], log: FleetLog) -> list[Asset]:
    """Apart from their price, they have the terms of the chargers at the depot."""
    params, price = loader.params, Price.of(loader.params, "capex_charger_terminus")
    if not (price.value and params.pwr_ext_dc and log.units):
        return []
    count = params.terminus_count
    if not count and params.chargers_terminus is None:
        loader.refuse(
            "capex_charger_terminus", "it is open how many are bought; set layover_stops or chargers_terminus"
        )
    elif (needed := _most_layovers(log)) > count:
        cause = (
            "up to %d units stand at such a charger at once and may all charge, but only %d are paid for; check `%s`"
        )
        loader.caveat("capex_charger_terminus", phrase(cause, needed, count, "chargers_terminus"))
    if params.ls_charger is None:
        sizing.warn_without_lifespan(loader)
    depot = one_piece(loader, "charger", is_needed=False)
    offer = with_own_grant(loader, replace(depot.offer, capex=price, replacement=price))
    key = (loader.name, "charger_terminus")
    return [replace(depot, key=key, existing=count, offer=offer, rating=(params.pwr_ext_dc,))]


def _most_layovers(log: FleetLog) -> int:
    stops = [trips.layovers for trips in log.exact or () if trips.layovers]
    if not stops:
        return 0
    return most_at_once(np.concatenate([own.leaves for own in stops]), np.concatenate([own.returns for own in stops]))

"""The keys of the `scenario` block that say how money is counted."""

from revoletion.economics.ledger import Finance
from revoletion.inputs.parameters.declarations import REQUIRED, Parameters, declare
from revoletion.inputs.parameters.kinds import FLAG, NON_NEGATIVE, SHARE, Number


class FinanceParameters(Parameters):
    prj_duration: int = declare(Number(1, 200, whole=True), REQUIRED, "years", "Span of the economic evaluation")
    wacc: float = declare(SHARE, REQUIRED, "1/year", "Discount rate")
    compensate_sim_prj: bool = declare(
        FLAG, True, "", "Size for the least net present cost. False weighs full prices against the simulated opex alone"
    )
    salvage: bool = declare(FLAG, False, "", "The unused share of each last purchase comes back in the last year")
    co2_price: float = declare(NON_NEGATIVE, 0.0, "currency/kg", "Price of operating emissions, part of opex")

    def finance(self, runs_per_year: float) -> Finance:
        return Finance(
            self.prj_duration, self.wacc, runs_per_year, self.salvage, self.compensate_sim_prj, self.co2_price
        )

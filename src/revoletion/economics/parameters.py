"""The keys that say how money is counted: those of the `scenario` block, and those that any block may have."""

import math
from dataclasses import replace

from revoletion.economics.assets import Price
from revoletion.economics.finance import Finance
from revoletion.economics.purchases import MACRS
from revoletion.inputs.parameters.declarations import REQUIRED, Parameters, declare
from revoletion.inputs.parameters.kinds import FLAG, LOSS, NON_NEGATIVE, POSITIVE, SHARE, Choice, Either, Number

_RATE = Number(-1, 1, above_low=True, below_high=True)
_ESCALATIONS = ("opex_escalation", "mntex_escalation", "crev_escalation")


class FinanceParameters(Parameters):
    prj_duration: int = declare(
        Number(1, 200, whole=True), REQUIRED, "years", "The years over which costs and revenues are counted"
    )
    wacc: float = declare(SHARE, REQUIRED, "1/year", "The discount rate: the yearly interest that your capital costs")
    compensate_sim_prj: bool = declare(
        FLAG,
        True,
        "",
        "Size for the least net present cost. False weighs purchase prices against the running costs of the simulated"
        " time alone",
    )
    salvage: bool = declare(
        FLAG,
        False,
        "",
        "Credit the life that equipment has left at the project's end, or when it retires, as a share of its price",
    )
    co2_price: float = declare(
        NON_NEGATIVE, 0.0, "currency/kg", "The price of the CO2 that operation emits. It counts as a running cost"
    )
    opex_escalation: float = declare(
        _RATE, 0.0, "1/year", "The yearly rise of running costs, which include energy prices and feed-in revenue"
    )
    mntex_escalation: float = declare(_RATE, 0.0, "1/year", "The yearly rise of maintenance costs")
    crev_escalation: float = declare(_RATE, 0.0, "1/year", "Yearly rise of revenue")
    tax_rate: float = declare(LOSS, 0.0, "", "Tax on revenue less running costs and depreciation")

    @property
    def follows_newer_release(self) -> bool:
        """Whether the scenario's `dialect` is REVOL-E-TION 1.6 or 1.7, whose conventions then apply."""
        return self.readable("dialect", None) in ("1.6", "1.7")

    def finance(self, runs_per_year: float) -> Finance:
        return Finance(
            self.prj_duration,
            self.wacc,
            runs_per_year,
            self.salvage,
            self.compensate_sim_prj,
            Price.of(self, "co2_price"),
            self.tax_rate,
            self.opex_escalation,
            self.mntex_escalation,
            self.crev_escalation,
            salvage_at_market=self.follows_newer_release,
            weighs_one_year=self.follows_newer_release,
        )


class BlockFinanceParameters(Parameters):
    opex_escalation: float | None = declare(
        _RATE, None, "1/year", "The yearly rise of its running costs; None: the scenario's"
    )
    mntex_escalation: float | None = declare(
        _RATE, None, "1/year", "The yearly rise of its maintenance costs; None: the scenario's"
    )
    grant_share: float | None = declare(
        SHARE, None, "", "Share of its first purchase that a grant pays; None: all up to `grant_max`, if that is set"
    )
    grant_max: float | None = declare(NON_NEGATIVE, None, "currency", "Largest grant for the whole block")
    depreciation: float | str | None = declare(
        Either(POSITIVE, Choice(*MACRS)),
        None,
        "years",
        "With `tax_rate`: the years or the schedule over which it is written off; None: over `ls`, or else the project",
    )


class EarningParameters(BlockFinanceParameters):
    crev_escalation: float | None = declare(
        _RATE, None, "1/year", "The yearly rise of its revenue; None: the scenario's"
    )


def block_finance(params: Parameters, scenario: Finance) -> Finance:
    """The scenario's terms, with those that a block sets in their place."""
    if not isinstance(params, BlockFinanceParameters):
        return scenario
    return replace(
        scenario,
        **{key: rate for key in _ESCALATIONS if (rate := getattr(params, key, None)) is not None},
        depreciation=params.depreciation,
        grant_share=float(params.grant_max is not None) if params.grant_share is None else params.grant_share,
        grant_max=math.inf if params.grant_max is None else params.grant_max,
    )

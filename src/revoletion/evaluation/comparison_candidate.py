"""What a comparison needs of a result. It is small and plain, so that a result folder can keep it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from revoletion.evaluation.omissions import EMISSIONS, Omission, given_efficiencies, omissions
from revoletion.evaluation.results import ScenarioResult
from revoletion.inputs.tables.cells import quoted
from revoletion.model.service import Service

# Keys of the scenario that change its value and are no part of a design.
_CONVENTIONS = ("tax_rate", "salvage", "co2_price", "opex_escalation", "mntex_escalation", "crev_escalation")

GRID_PRICE = "opex_spec_g2s"
# By role: the figure that shows that a block buys energy, and the keys of which any gives its price.
_ENERGY_PRICES = (
    ("grid", "e_yrl_out", (GRID_PRICE, "tariff", "surcharge_g2s", "filename_markets", "markets")),
    ("source", "e_yrl_out", ("opex_spec",)),
    ("fleet", "dist_yrl", ("opex_spec_dist",)),
    ("fleet", "e_yrl_ext_ac", ("opex_spec_ext_ac",)),
    ("fleet", "e_yrl_ext_dc", ("opex_spec_ext_dc",)),
)


@dataclass(frozen=True)
class Candidate:
    """Amounts are in the scenario's currency. Without figures, `npv` is None."""

    name: str
    status: str
    caveats: tuple[str, ...] = ()
    npv: float | None = None
    investment: float = 0  # paid in year 0, less grants
    first_year: float = 0  # what the first year of operation earns, less what it costs
    cash: tuple[float, ...] = ()  # net, by year; empty if an earlier release did not keep it
    currency: str = ""
    wacc: float = 0
    prj_duration: int = 0
    simulated: str = ""  # the run's length and start
    services: tuple[Service, ...] = ()
    demand: float = 0  # Wh a year that the loads ask for
    shed: float = 0  # the part of it that is not served
    gap: float | None = None
    later_investment: float = 0  # the first purchases of the stages after the first, less grants
    later_purchases: float = 0  # all after year 0: those, and replacements
    mean_year: float = 0  # as `first_year`, on average over the project
    conventions: Mapping[str, Any] = field(default_factory=dict)
    energy_prices: Mapping[str, bool] = field(default_factory=dict)  # by `block.key`: paid, or else left out
    resale: float = 0  # what comes back for equipment that retires before the project ends
    resale_worth: float = 0  # its present value after tax
    salvage_worth: float = 0  # the same of what comes back at the project's end
    first_undriven: str = ""  # a sentence on the first duty that no unit drives
    omissions: tuple[Omission, ...] = ()
    given_efficiencies: tuple[str, ...] = ()  # by `block.key`
    emits: bool = False
    absences: Mapping[str, str] = field(default_factory=dict)  # by role, the first block that a stage lacks, and when

    reaches_level: bool | None = None  # of service, if it was asked to

    replayed: "Candidate | None" = None  # the same with the mean of its replays

    @classmethod
    def of(cls, result: ScenarioResult) -> Self:
        if not result.has_figures:
            return cls(result.name, result.status)
        summary, flows = result.summary, result.cashflows
        site, shed = summary["scenario"], summary.get(("scenario", "e_yrl_shed"), 0.0)

        def paid(year: int, *kinds: str) -> float:
            return float(sum(flows[kind].iloc[year] for kind in kinds if kind in flows))

        # Maintenance and its deduction fall at a year's start. Year 1 has the next one's, unless the project ends.
        deduction = paid(0, "tax") if site["prj_duration"] == 1 else 0
        at_end = (1 - site.get("tax_rate", 0)) / (1 + site["wacc"]) ** site["prj_duration"]
        return cls(
            result.name,
            result.status,
            result.caveats,
            npv=site["npv"],
            investment=0 - paid(0, "capex", "grant"),
            first_year=paid(0, "mntex") + paid(1, "opex", "crev", "tax") + deduction,
            cash=tuple(flows["net"].tolist()) if "net" in flows else (),
            currency=site["currency"],
            wacc=site["wacc"],
            prj_duration=site["prj_duration"],
            simulated=f"{site['sim_duration']} from {site['starttime']}",
            services=result.services,
            demand=shed + sum(summary[block.name, "e_yrl_in"] for block in result.blocks if block.role == "demand"),
            shed=shed,
            gap=site.get("mip_gap"),
            conventions={key: site.get(key, 0) for key in _CONVENTIONS},
            later_investment=sum(site[f"capex_{year}"] for year in list(result.stages)[1:]),
            later_purchases=site.get("salvage_prj", 0)
            + site.get("salvage_retired_prj", 0)
            - float(flows.filter(["capex", "grant"]).iloc[1:].to_numpy().sum()),
            mean_year=float(flows.filter(["mntex", "opex", "crev", "tax"]).to_numpy().sum()) / site["prj_duration"],
            energy_prices=_energy_prices(result),
            resale=site.get("salvage_retired_prj", 0),
            resale_worth=site.get("salvage_retired_dis", 0),
            salvage_worth=site.get("salvage_prj", 0) * at_end,
            first_undriven=_first_undriven(result),
            reaches_level=result.safety.get("search", {}).get("is_reached"),
            replayed=result.replays
            and cls.of(replace(result.replays.mean, warnings=result.warnings, safety=result.safety)),
            omissions=tuple(omissions(result)),
            given_efficiencies=given_efficiencies(result),
            emits=bool(site.get("co2_yrl")),
            absences=_absences(result),
        )

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """From what `dataclasses.asdict` and JSON have made of one."""
        lists = {
            "caveats": tuple(record["caveats"]),
            "cash": tuple(record["cash"]),
            "replayed": cls.from_record(record["replayed"]) if record.get("replayed") else None,
            "services": tuple(Service(**service) for service in record["services"]),
            "omissions": tuple(Omission(**own) for own in record.get("omissions", ())),
            "given_efficiencies": tuple(record.get("given_efficiencies", ())),
        }
        return cls(**{**record, **lists})

    @property
    def knows_co2(self) -> bool:
        return all(own.kind != EMISSIONS for own in self.omissions)

    def asked(self, kind: str) -> float:
        return sum(service.asked for service in self.services if service.kind == kind)

    def shortfall(self, kind: str, *, priced: bool = False) -> float:
        """The share of a job that is left undone, at no cost unless `priced`."""
        missed = sum(service.missed for service in self.services if (service.kind, service.priced) == (kind, priced))
        return missed / self.asked(kind) if self.asked(kind) > 0 else 0.0

    def pricing_keys(self, kind: str) -> list[str]:
        """Those that would put a price on the shortfall."""
        unpriced = (service for service in self.services if service.kind == kind and not service.priced)
        return list(dict.fromkeys(service.key for service in unpriced if service.missed > 0 and service.key))


def _energy_prices(result: ScenarioResult) -> dict[str, bool]:
    """Of the energy that is bought. A price that is given as 0 is meant, and so neither paid nor left out."""
    assumed = {(own.block, own.key): own for own in result.assumptions}
    found = {}
    for block in result.blocks:
        for role, figure, keys in _ENERGY_PRICES:
            is_known = block.role == role and (block.name, keys[0]) in assumed
            if is_known and (result.summary.get((block.name, figure)) or 0) >= 1:
                given = [own.value for key in keys if (own := assumed.get((block.name, key))) and own.given]
                if any(given) or not given:
                    found[f"{block.name}.{keys[0]}"] = any(given)
    return found


def _absences(result: ScenarioResult) -> dict[str, str]:
    found: dict[str, str] = {}
    for year, stage in result.stages.items():
        present = {block.name for block in stage.blocks}
        for block in (block for block in result.blocks if block.name not in present):
            found.setdefault(block.role, f"{block.name} is not there from {year}")
    return found


def _first_undriven(result: ScenarioResult) -> str:
    for run in result.stages.values() or [result]:
        if "duties" in run.tables and len(left := run.tables["duties"].dropna(subset="why_not")):
            first = left.sort_values("departure", kind="stable").iloc[0]
            return f"The first duty that no unit drives is {quoted(first['duty'])} ({first['why_not']})"
    return ""

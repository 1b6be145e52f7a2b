"""The solved scenarios of a run in order, and how far that order can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass

from revoletion.outputs.digest import Digest
from revoletion.outputs.metrics import site_metrics

MOST_CHARTED = 9  # scenarios in a chart that has a bar or a line for each

_TERMS = {"currency": "currency", "prj_duration": "project duration", "wacc": "discount rate"}


@dataclass(frozen=True)
class Gain:
    """In net present value, over the first scenario."""

    amount: float
    percent: float | None  # of that scenario's net present cost


class Ranking:
    """By net present value, which is the order of net present cost unless revenues differ."""

    def __init__(self, solved: Sequence[Digest]) -> None:
        self.solved = solved
        self.first = solved[0]
        self.unequal_terms = [name for key, name in _TERMS.items() if self._differs(key)]
        self.currency = "mixed currencies" if self._differs("currency") else self.first["frame"]["currency"]
        self.metrics = site_metrics(self.currency)
        self.has_revenue = any(scenario["figures"]["crev_dis"] for scenario in solved)
        self.compares = len(solved) > 1 and not self.unequal_terms
        # To the cent, so that the solver's noise does not reorder equal scenarios.
        by_value = sorted(solved, key=lambda scenario: -round(scenario["figures"]["npv"], 2))
        self.ranked = by_value if self.compares else list(solved)
        self.best = self.ranked[0]

    def _differs(self, key: str) -> bool:
        return len({scenario["frame"][key] for scenario in self.solved}) > 1

    @property
    def charted(self) -> list[Digest]:
        """The first scenario and the best others, in the order of the file."""
        others = [scenario["name"] for scenario in self.ranked if scenario is not self.first][: MOST_CHARTED - 1]
        return [scenario for scenario in self.solved if scenario is self.first or scenario["name"] in others]

    @property
    def shares_span(self) -> bool:
        return not (self._differs("starttime") or self._differs("sim_duration"))

    def gain(self, scenario: Digest) -> Gain:
        amount, cost = scenario["figures"]["npv"] - self.first["figures"]["npv"], self.first["figures"]["totex_dis"]
        return Gain(amount, 100 * amount / cost if cost > 0 else None)

    def caveats(self) -> list[str]:
        caveats = []
        if self.unequal_terms:
            terms = " and ".join(self.unequal_terms)
            caveats.append(f"The scenarios differ in {terms}, so their present values are not ranked.")
        if not self.shares_span:
            caveats.append("The scenarios simulate different times, which alone can change their yearly figures.")
        for metric in (self.metrics["failed"], self.metrics["shed"]) if self.compares else ():
            least = min(self.solved, key=lambda scenario: metric.of(scenario) or 0)
            if metric.of(self.best) and metric.text(self.best) != metric.text(least):
                other = f"{metric.text(least)} {metric.unit}" if metric.of(least) else "none"
                caveats.append(
                    f"The best scenario does not give the best service. {metric.name}: {metric.text(self.best)} "
                    f"{metric.unit} in {self.best['name']}, {other} in {least['name']}."
                )
        return caveats

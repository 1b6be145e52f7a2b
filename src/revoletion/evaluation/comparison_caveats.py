"""What may make one scenario look better than another, and is no merit of its design."""

from collections.abc import Callable, Collection, Iterator, Sequence

from revoletion.common.messages import Amount, Remark, joined, phrase
from revoletion.evaluation.comparison_candidate import GRID_PRICE, Candidate
from revoletion.evaluation.omissions import EFFICIENCY, EMISSIONS, LIFESPAN

ONE_POINT = 0.01 + 1e-9  # exactly one percentage point is not yet more than one

_IF_LEFT_OUT = {
    LIFESPAN: "so that equipment lasts for ever and is never replaced. Give the lifespan",
    EFFICIENCY: "so nothing is lost there. Write 1 to mean that",
    EMISSIONS: "so its CO2 is unknown, and counts as 0. Write 0 to mean that",
}
_FOUND_LEFT_OUT = {
    LIFESPAN: "No lifespan is given for %s, so no replacement is counted",
    EFFICIENCY: "An efficiency of %s is not given, so nothing is lost there",
    EMISSIONS: "No emission factor is given for %s, so its CO₂ is unknown",
}
_IN_WORDS = {
    "currency": "currency",
    "wacc": "discount rate",
    "prj_duration": "project duration",
    "tax_rate": "tax rate",
    "salvage": "treatment of residual values",
    "co2_price": "price of CO₂",
    "opex_escalation": "rise in running costs",
    "mntex_escalation": "rise in maintenance costs",
    "crev_escalation": "rise in revenues",
}
# The role of the blocks that have each job, and its amount in a year.
_JOBS: dict[str, tuple[str, Callable[[Candidate], float]]] = {
    "kWh of demand": ("demand", lambda own: own.demand / 1e3),
    "km to drive": ("fleet", lambda own: own.asked("distance")),
    "battery rentals to serve": ("fleet", lambda own: own.asked("battery rentals")),
}


def differing(text: str, key: str, consequence: str) -> Remark:
    """On a key of the scenario that has another value than in the baseline."""
    return Remark.of(text, phrase(f"Its {_IN_WORDS[key]} is not the baseline's, {consequence}"))


def _less_or_more(job: str, amount: float, usual: float) -> str:
    """As a share, which holds in any unit."""
    what = job.replace("kWh of ", "").replace("km", "distance")
    if not (amount and usual):
        return f"{'some' if amount else 'no'} {what}"
    return f"{100 * abs(amount / usual - 1):,.0f} % {'more' if amount > usual else 'less'} {what}"


def against_baseline(own: Candidate, baseline: Candidate) -> Iterator[str]:
    for differences in (_other_job, _other_conventions, _rests_on_salvage, _invests_later):
        yield from differences(own, baseline)


def unpriced(own: Candidate, paid: Collection[str]) -> Iterator[str]:
    """`paid` has the prices that any scenario of the run pays. An empty cell would else pick the winner."""
    if not set(paid) - {address for address, is_paid in own.energy_prices.items() if is_paid}:
        return
    for address in (address for address, is_paid in own.energy_prices.items() if not is_paid):
        block, _, key = address.rpartition(".")
        if key == GRID_PRICE:
            yield Remark.of(
                f"What it buys from {block} is free, since it has no price, while another scenario pays for its "
                f"energy. Set {block}.tariff or {address}, to 0 if that is meant",
                phrase("What it buys from %s has no price, while another scenario pays for its energy", block),
            )
        elif address in paid:
            yield Remark.of(
                f"Its {address} is left out and so counts as 0, while another scenario pays it. Write 0 to mean that",
                phrase("A running cost of %s is left out and so counts as 0, while another scenario pays it", block),
            )


class Omissions:
    """Which of the keys that a run's scenarios leave out flatter one against another."""

    def __init__(self, solved: Sequence[Candidate]) -> None:
        self._given = {address for own in solved for address in own.given_efficiencies}
        self._counts_co2 = any(own.emits for own in solved)
        amounts = [{left.address: left.amount for left in own.omissions} for own in solved]
        self._least = {address: min(own.get(address, 0) for own in amounts) for address in set().union(*amounts)}

    def of(self, own: Candidate) -> Iterator[str]:
        flattering = [
            left
            for left in own.omissions
            if (left.address in self._given or left.amount > self._least[left.address] * (1 + ONE_POINT))
            and (left.kind != EMISSIONS or self._counts_co2)
        ]
        for kind, consequence in _IF_LEFT_OUT.items():
            if addresses := [left.address for left in flattering if left.kind == kind]:
                text = f"Its {' and '.join(addresses)} {'is' if len(addresses) == 1 else 'are'} left out, {consequence}"
                blocks = dict.fromkeys(address.rpartition(".")[0] for address in addresses)
                yield Remark.of(text, phrase(_FOUND_LEFT_OUT[kind], joined(" and ", blocks)))


def pauses(own: Candidate, solved: Sequence[Candidate]) -> Iterator[str]:
    """A stage without a fleet or a load has less to do, and nothing counts as missed in it."""
    for job, (role, amount) in _JOBS.items():
        if role not in own.absences:
            continue
        rivals = [other for other in solved if other.simulated == own.simulated and amount(other)]
        steady = [other for other in rivals if role not in other.absences]
        usual = min(steady, key=amount) if steady else max(rivals, key=amount, default=own)
        if amount(own) < amount(usual) * (1 - ONE_POINT):
            less = _less_or_more(job, amount(own), amount(usual))
            yield Remark.of(
                f"It has {amount(own):,.0f} {job} a year, against {amount(usual):,.0f} in {usual.name}, as "
                f"{own.absences[role]}. Add what does that job in the meantime",
                phrase("It has %s, as a fleet or a load is missing in some stage", less),
            )


def resale(own: Candidate) -> Iterator[str]:
    if own.resale >= 1:
        yield Remark.of(
            f"It counts on {own.resale:,.0f} {own.currency} for selling what retires early, at the unused share of its "
            "price (scenario.salvage)",
            phrase(
                "It counts on %s %s for selling what retires early, at the unused share of its price",
                Amount(own.resale),
                own.currency,
            ),
        )


def _rests_on_salvage(own: Candidate, baseline: Candidate) -> Iterator[str]:
    gain = (own.npv or 0) - (baseline.npv or 0)
    sales = {
        "selling what retires early": own.resale_worth - baseline.resale_worth,
        "what its equipment is still worth when the project ends": own.salvage_worth - baseline.salvage_worth,
    }
    for what, worth in sales.items():
        if 1 <= gain < worth - 1:
            text, loss = f"Its gain rests on {what}; without that, it is %s %s worse than the baseline", worth - gain
            yield Remark.of(text % (f"{loss:,.0f}", own.currency), phrase(text, Amount(loss), own.currency))
            return


def _other_job(own: Candidate, baseline: Candidate) -> Iterator[str]:
    """Less to do is cheaper, and that is no merit of the design."""
    if own.simulated != baseline.simulated:
        yield f"It simulates {own.simulated}, and the baseline {baseline.simulated}; that alone changes yearly costs"
        return
    for job, (_, amount_of) in _JOBS.items():
        amount, usual = amount_of(own), amount_of(baseline)
        if abs(amount - usual) > ONE_POINT * max(amount, usual):
            yield Remark.of(
                f"It does another job than the baseline: it has {amount:,.0f} {job} a year, against {usual:,.0f}",
                phrase("It does another job than the baseline: it has %s", _less_or_more(job, amount, usual)),
            )


def _other_conventions(own: Candidate, baseline: Candidate) -> Iterator[str]:
    """A tax lowers a cost, for instance, so that a forgotten cell would pick the winner."""
    for key, value in own.conventions.items():
        if value != (usual := baseline.conventions.get(key, value)):
            text = f"Its {key} is {value}, and that of the baseline {usual}; that alone can change its value"
            yield differing(text, key, "which alone can change its value")


def _invests_later(own: Candidate, baseline: Candidate) -> Iterator[str]:
    extra = own.later_purchases - baseline.later_purchases  # one may replace what the other buys anew
    if (own.later_investment or baseline.later_investment) and abs(extra) >= 1:
        text = f"In later stages it invests %s %s {'more' if extra > 0 else 'less'} than the baseline"
        yield Remark.of(
            text % (f"{abs(extra):,.0f}", own.currency)
            + "; the comparison file's capex_extra and saving_yrl are those of the first stage",
            phrase(text, Amount(abs(extra)), own.currency),
        )

"""What may make one scenario look better than another, and is no merit of its design."""

from collections.abc import Collection, Iterator

from revoletion.evaluation.comparison_candidate import GRID_PRICE, Candidate

ONE_POINT = 0.01 + 1e-9  # exactly one percentage point is not yet more than one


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
            yield (
                f"What it buys from {block} is free, since it has no price, while another scenario pays for its "
                f"energy. Set {block}.tariff or {address}, to 0 if that is meant"
            )
        elif address in paid:
            yield f"Its {address} is left out and so counts as 0, while another scenario pays it. Write 0 to mean that"


def resale(own: Candidate) -> Iterator[str]:
    if own.resale >= 1:
        yield (
            f"It counts on {own.resale:,.0f} {own.currency} for selling what retires early, at the unused share of its "
            "price (scenario.salvage)"
        )


def _rests_on_salvage(own: Candidate, baseline: Candidate) -> Iterator[str]:
    gain = (own.npv or 0) - (baseline.npv or 0)
    sales = {
        "selling what retires early": own.resale_worth - baseline.resale_worth,
        "what its equipment is still worth when the project ends": own.salvage_worth - baseline.salvage_worth,
    }
    for what, worth in sales.items():
        if 1 <= gain < worth - 1:
            loss = f"{worth - gain:,.0f} {own.currency}"
            yield f"Its gain rests on {what}; without that, it is {loss} worse than the baseline"
            return


def _other_job(own: Candidate, baseline: Candidate) -> Iterator[str]:
    """Less to do is cheaper, and that is no merit of the design."""
    if own.simulated != baseline.simulated:
        yield f"It simulates {own.simulated}, and the baseline {baseline.simulated}; that alone changes yearly costs"
        return
    jobs = {
        "kWh of demand": (own.demand / 1e3, baseline.demand / 1e3),
        "km to drive": (own.asked("distance"), baseline.asked("distance")),
        "battery rentals to serve": (own.asked("battery rentals"), baseline.asked("battery rentals")),
    }
    for job, (amount, usual) in jobs.items():
        if abs(amount - usual) > ONE_POINT * max(amount, usual):
            yield f"It does another job than the baseline: it has {amount:,.0f} {job} a year, against {usual:,.0f}"


def _other_conventions(own: Candidate, baseline: Candidate) -> Iterator[str]:
    """A tax lowers a cost, for instance, so that a forgotten cell would pick the winner."""
    for key, value in own.conventions.items():
        if value != (usual := baseline.conventions.get(key, value)):
            yield f"Its {key} is {value}, and that of the baseline {usual}; that alone can change its value"


def _invests_later(own: Candidate, baseline: Candidate) -> Iterator[str]:
    extra = own.later_purchases - baseline.later_purchases  # one may replace what the other buys anew
    if (own.later_investment or baseline.later_investment) and abs(extra) >= 1:
        yield (
            f"In later stages it invests {abs(extra):,.0f} {own.currency} {'more' if extra > 0 else 'less'} than the "
            "baseline; the comparison file's capex_extra and saving_yrl are those of the first stage"
        )

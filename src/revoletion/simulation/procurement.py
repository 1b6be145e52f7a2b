"""The register of purchases in the optimisation: what added sizes cost and are granted, and the budget.

The variables are each stage's total sizes. What a stage adds is the rise of that total.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import accumulate

from revoletion.economics.assets import BUILT, Asset, Key
from revoletion.economics.lots import Lot
from revoletion.economics.register import Equipment
from revoletion.model.linear import Linear, total
from revoletion.model.network import Network
from revoletion.model.rows import Need, Shortfall, rounded_up
from revoletion.model.scope import SITE, Scope

KeyIn = Callable[[int, Key], Key]  # what the network calls a variable of the stage at some position
_BUDGET_NOISE = 1e-6  # a design that was sized to the budget may pass it by this share


def add_purchases(net: Network, register: Sequence[Equipment], key_in: KeyIn, budgets: Sequence[Scope]) -> None:
    """`budgets` has the scope of each stage, or none if `invest_max` is not to hold."""
    blocks = [_Choices(net, equipment, key_in) for equipment in register]
    net.minimise(total(block.cost for block in blocks))
    for position, scope in enumerate(budgets):
        if scope.params.invest_max is not None:
            paid = total(block.paid(position) for block in blocks)
            _limit(net, key_in(position, (SITE, "invest_max")), paid, scope.params.invest_max, scope)


def _limit(net: Network, key: Key, paid: Linear, budget: float, scope: Scope) -> None:
    currency, when = scope.params.currency, f"in {scope.stage.year}" if scope.stage else "at the start"
    shortfall = Shortfall(
        key,
        Need.CAP,
        lambda over: (
            f"The budget lacks {rounded_up(over[0])} {currency}: the cheapest site that works costs "
            f"{rounded_up(budget + over[0])} {currency} {when}; raise scenario.invest_max to that"
        ),
    )
    if not (paid.is_known and paid.constant <= budget * (1 + _BUDGET_NOISE)):
        net.require_sum(" ".join(key), paid, upper=budget, shortfall=shortfall)


class _Choices:
    """One block's, in all stages."""

    def __init__(self, net: Network, equipment: Equipment, key_in: KeyIn) -> None:
        self._net, self._equipment, self._key_in = net, equipment, key_in
        self._added: list[tuple[Lot, Linear]] = []  # a lot, and how many times it is bought
        self._added_by_key: dict[Key, list[tuple[Lot, Linear]]] = defaultdict(list)
        self._openings: list[tuple[int, Linear]] = []  # whether a size is added, with the first stage without it
        for position, stage in enumerate(equipment.stages):
            chosen = [asset for asset in stage.assets.values() if asset.invest and asset.key[1] != BUILT]
            added = {asset.key: rise for asset in chosen if (rise := self._add(position, asset))}
            self._add_fixed_costs(position, [asset for asset in chosen if asset.is_size], added)
        self._bought = [*((lot, Linear(1)) for lot in equipment.given_lots), *self._added]
        self._granted = [Linear() for _ in equipment.stages]
        self.cost = total(equipment.weight(lot) * count for lot, count in self._bought) - self._add_grants()
        if not equipment.finance.compensate:  # that objective leaves out what no decision changes
            given = equipment.given_lots
            self.cost -= Linear(sum(map(equipment.weight, given, equipment.grants(given))))

    def paid(self, position: int) -> Linear:
        """A stage's first purchases, less their grants."""
        prices = (self._equipment.first_price(lot) * count for lot, count in self._bought if lot.first == position)
        return total(prices) - self._granted[position]

    def _binary(self, position: int, key: Key) -> Key:
        self._net.add_variable(key := self._key_in(position, key), 1, binary=True)
        return key

    def _add(self, position: int, asset: Asset) -> Linear | None:
        """What a stage adds to a size, if it may."""
        net, key = self._net, self._key_in(position, asset.key)
        name, above_given = " ".join(key), Linear.of(key) - Linear(asset.existing)
        if asset.minimum > asset.existing:
            is_added = self._binary(position, (asset.key[0], f"{asset.key[1]} added"))
            net.only_if(is_added, key, above_given, asset.maximum - asset.existing)
            least = (asset.minimum - asset.existing) * Linear.of(is_added)
            net.require_sum(f"{name} at least size_min", above_given - least, lower=0)
        kept = [count for lot, count in self._added_by_key[asset.key] if lot.gone > position]
        rise = above_given - total(kept)
        is_closed = asset.is_closed and position > 0  # a stage that is solved alone stands for those before it too
        if kept or is_closed:
            net.require_sum(f"{name} carried over", rise, lower=0, upper=0 if is_closed else math.inf)
        if is_closed:
            return None
        self._added.append((self._equipment.addition(position, asset.key), rise))
        self._added_by_key[asset.key].append(self._added[-1])
        return rise

    def _add_fixed_costs(self, position: int, sizes: Sequence[Asset], added: dict[Key, Linear]) -> None:
        net, equipment, block = self._net, self._equipment, self._equipment.block
        built = equipment.stages[position].assets.get((block, BUILT))
        is_built = self._key_in(position, built.key) if built and built.invest else None
        if is_built:
            self._added.append((Lot((block, BUILT), 1, position, position + 1), Linear.of(is_built)))
            for size in sizes:
                key = self._key_in(position, size.key)
                net.only_if(is_built, key, Linear.of(key), size.bound)

        sizes = [size for size in sizes if size.key in added]
        given = [lot for lot in equipment.given_lots if lot.first == position and equipment.asset_of(lot).is_size]
        further = [equipment.addition(position, size.key) for size in sizes]
        with_them, without = equipment.fixed_lots([*given, *further]), equipment.fixed_lots(given)
        has_price = any(equipment.weight(lot) or equipment.first_price(lot) for lot in with_them)
        if sizes and (is_built or (has_price and with_them != without)):
            if is_built and position == 0:
                grows = is_built
            else:
                grows = self._binary(position, (block, "grows"))
                for size in sizes:
                    net.only_if(grows, self._key_in(position, size.key), added[size.key], size.bound - size.existing)
            self._added += [(lot, Linear.of(grows)) for lot in with_them]
            self._added += [(lot, -1 * Linear.of(grows)) for lot in without]
            self._openings.append((max(lot.gone for lot in further), Linear.of(grows)))
        if is_built and position:  # or else it could earn a salvage without ever being bought
            opened = total(count for gone, count in self._openings if gone > position)
            net.require_sum(f"{' '.join(is_built)} only if bought", opened - Linear.of(is_built), lower=0)

    def _add_grants(self) -> Linear:
        """What they save in the objective."""
        equipment, stages = self._equipment, self._equipment.stages
        if not self._added:
            saved = Linear()
            for lot, grant in zip(equipment.given_lots, equipment.grants(equipment.given_lots), strict=True):
                self._granted[lot.first] += Linear(grant)
                saved += Linear(grant and grant * equipment.grant_weight(lot))
            return saved
        offered: list[dict[float, Linear]] = [defaultdict(Linear) for _ in stages]  # by what 1 of it saves
        for lot, count in self._bought:
            if grant := stages[lot.first].terms.grant_share * equipment.grantable(lot):
                offered[lot.first][equipment.grant_weight(lot)] += grant * count
        taken = offered
        if any(own and math.isfinite(stage.terms.grant_max) for own, stage in zip(offered, stages, strict=True)):
            taken = self._within_caps(offered)
        self._granted = [total(own.values()) for own in taken]
        return total(weight * grant for own in taken for weight, grant in own.items())

    def _within_caps(self, offered: Sequence[dict[float, Linear]]) -> list[dict[float, Linear]]:
        """Each stage takes what is offered, as far as the cap in force allows. Rows alone say so, unless a cap falls
        or a later grant would save more.
        """
        net, block = self._net, self._equipment.block
        caps = [stage.terms.grant_max for stage in self._equipment.stages]
        most = list(accumulate(sum(self._most(grant) for grant in own.values()) for own in offered))
        taken: list[dict[float, Linear]] = [{} for _ in offered]
        so_far = Linear()
        for position, (own, cap) in enumerate(zip(offered, caps, strict=True)):
            if not own:
                continue
            net.add_variable(key := self._key_in(position, (block, "grant")), len(own))
            name = " ".join(key)
            for element, (weight, grant) in enumerate(own.items()):
                taken[position][weight] = Linear.of(key, element)
                net.require_sum(f"{name} share {element}", grant - Linear.of(key, element), lower=0)
            now = total(taken[position].values())
            so_far += now
            if math.isinf(cap):
                continue
            earlier = max((min(caps[k], most[k]) for k in range(position) if offered[k]), default=0)
            allowed = Linear(cap)
            if earlier > cap:
                is_exceeded = Linear.of(self._binary(position, (block, "grant_max exceeded")))
                net.require_sum(f"{name} ends", now + cap * is_exceeded, upper=cap)
                allowed += (earlier - cap) * is_exceeded
            net.require_sum(f"{name} grant_max", allowed - so_far, lower=0)
        for position, own in enumerate(offered):
            later = [weight for other in offered[position + 1 :] for weight in other]
            if own and later and max(later) > min(own):
                self._forbid_saving_up(position, total(own.values()), taken, most[position])
        return taken

    def _forbid_saving_up(
        self, position: int, offered: Linear, taken: Sequence[dict[float, Linear]], most: float
    ) -> None:
        """A stage leaves a part of its grant only if the cap is reached."""
        block, cap = self._equipment.block, self._equipment.stages[position].terms.grant_max
        name, left = " ".join(self._key_in(position, (block, "grant"))), offered - total(taken[position].values())
        if math.isfinite(cap):
            is_capped = Linear.of(self._binary(position, (block, "grant_max reached")))
            so_far = total(grant for own in taken[: position + 1] for grant in own.values())
            self._net.require_sum(f"{name} reaches grant_max", so_far - cap * is_capped, lower=0)
            left -= most * is_capped
        self._net.require_sum(f"{name} is taken", left, upper=0)

    def _most(self, amount: Linear) -> float:
        """The largest value of an amount that sizes and binaries make up."""
        stages = enumerate(self._equipment.stages)
        bounds = {self._key_in(at, key): asset.bound for at, stage in stages for key, asset in stage.assets.items()}
        return amount.constant + sum(
            max(factor, 0) * bounds.get(key, 1) for (key, _), factor in amount.elements.items()
        )

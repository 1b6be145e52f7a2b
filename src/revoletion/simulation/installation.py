"""Blocks that must be built: the key `install`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from revoletion.blocks.base import Block
from revoletion.common.messages import Message, Where, phrase
from revoletion.economics.assets import BUILT
from revoletion.economics.ledger import Asset
from revoletion.inputs.parameters.declarations import complaint
from revoletion.model.network import Network
from revoletion.model.rows import Term
from revoletion.simulation.layout import Entry


@dataclass(frozen=True)
class Installation:
    """At least one of these assets reaches its minimum."""

    sizes: tuple[Asset, ...]

    def require(self, net: Network) -> None:
        name = f"{self.sizes[0].key[0]} install"
        if len(self.sizes) == 1:
            net.require(name, [Term(self.sizes[0].key)], lower=self.sizes[0].minimum)
            return
        chosen = [(size.key[0], "installed") for size in self.sizes]
        for size, choice in zip(self.sizes, chosen, strict=True):
            net.add_variable(choice, 1, binary=True)
            net.require(" ".join(choice), [Term(size.key), Term(choice, -size.minimum)], lower=0)
        net.require(name, [Term(choice) for choice in chosen], lower=1)


def required_installations(
    entries: Sequence[Entry], blocks: Sequence[Block]
) -> tuple[list[Installation], list[Message]]:
    """Those that the existing sizes do not meet already, and the mistakes. Of two directions, the first counts."""
    installations, problems = [], []
    for name, group in groupby(zip(entries, blocks, strict=True), key=lambda pair: pair[0].listed_as):
        pairs = list(group)
        placement = pairs[0][0].placement
        if placement.install == "can":
            continue
        sizes = [_what_counts(block) for _, block in pairs]
        missing = [size for size in sizes if size and size.given < max(size.minimum, 1e-9)]
        if pairs[0][1].scope.design is not None:
            built = [size for size in sizes if size and size not in missing]
            if len(built) >= (1 if placement.install == "must_in_one" else len(sizes)):
                continue
            cause = phrase("the design does not build it, or not to its size_min; accepted: can, or a design that does")
        elif None in sizes:
            cause = phrase("the block has no size of its own that exists or is sized; accepted: can, or `invest` True")
        elif not all(size.invest and size.minimum for size in missing):
            cause = phrase("any size above 0 would meet it; accepted: can, or `invest` True with a size_min")
        else:
            together = placement.install == "must_in_one" and missing
            installations += [Installation(tuple(missing))] if together else [Installation((size,)) for size in missing]
            continue
        problems.append(complaint(Where(name), "install", placement.cells["install"], cause))
    return installations, problems


def _what_counts(block: Block) -> Asset | None:
    """The block's size. Without a `size_min`, being installed means that its fixed costs are paid."""
    own = [asset for asset in block.assets if asset.key[0] == block.name and asset.usable]
    size = next((asset for asset in own if asset.is_size), None)
    fixed = next((asset for asset in own if asset.key[1] == BUILT and asset.invest), None)
    if size and fixed and not size.minimum and not block.scope.stage:  # a stage pays them only for what it adds
        return replace(fixed, minimum=1)
    is_only_installed = [asset for asset in own if asset.key[1] == BUILT and block.scope.design is not None]
    return size or next(iter(is_only_installed), None)

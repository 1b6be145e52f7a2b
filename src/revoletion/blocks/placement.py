"""The keys that every block takes: its name in the report, where and when it stands, and if it must be built."""

import re

from revoletion.inputs.parameters.declarations import Parameters, declare
from revoletion.inputs.parameters.kinds import FLAG, Choice, Kind, Names, Text
from revoletion.model.stage_parameters import Years

_QUOTES = " '\"‘’“”„"


class Hub(Kind):
    accepts = "the name of a hub, such as north"

    def parse(self, text: str, decimal: str | None) -> str:
        name = text.strip(_QUOTES)
        if not re.fullmatch(r"\w[\w\-. ]*", name):
            raise ValueError(text)
        return name.casefold()


HUB = Hub()


class Hubs(Names):
    def __init__(self) -> None:
        super().__init__("the name of a hub, or several such as ['north', 'south']")

    def parse(self, text: str, decimal: str | None) -> tuple[str, ...]:
        return tuple(dict.fromkeys(HUB.parse(name, decimal) for name in super().parse(text, decimal)))


class PlacementParameters(Parameters):
    label: str | None = declare(Text("any text"), None, "", "What the report calls it; None: the block's name")
    hub: tuple[str, ...] = declare(
        Hubs(), (), "", "Where it stands; None: in the first hub. A list makes one block `<block>_<hub>` in each"
    )
    install: str = declare(
        Choice("can", "must", "must_in_one"),
        "can",
        "",
        "`can`: the optimiser decides whether to build it. `must`: it reaches `size_min` in each of its hubs. "
        "`must_in_one`: in at least one",
    )
    stages: tuple[int, ...] = declare(Years(), (), "", "The stages in which it may be built and run; None: all")
    renew: bool = declare(FLAG, True, "", "With stages: False retires it at the end of its life, without a replacement")

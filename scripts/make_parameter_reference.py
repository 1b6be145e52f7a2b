"""Write docs/parameters.md from the parameter declarations."""

import inspect
from pathlib import Path

from revoletion.blocks import CLASSES
from revoletion.blocks.core import SystemCore
from revoletion.blocks.fleets.electric import ElectricFleet
from revoletion.blocks.markets import MarketParameters
from revoletion.blocks.placement import PlacementParameters
from revoletion.blocks.sizing import CostParameters
from revoletion.inputs.parameters.declarations import REQUIRED, plain
from revoletion.inputs.parameters.settings import Settings
from revoletion.model.scope import ScenarioParameters

PAGE = Path(__file__).parents[1] / "docs" / "parameters.md"

INTRODUCTION = """# Parameters

<!-- Made by scripts/make_parameter_reference.py. Change the declarations, not this page. -->

A scenario file has the header `block,key`, then one column a scenario. Each row sets one key of one block. The block
`scenario` lists the others in its key `blocks`; `core` is always there.

- **Write values with their [units](#units)**, such as `11 kW` or `0.30 /kWh`. A bare number is in the unit that the
  tables below give, mostly W and Wh: 0.30 per kWh is then 0.0003.
- An empty cell, `None` and a missing row all mean the default. A key without a default is needed.
- Rows of blocks that a scenario does not list are ignored, as are columns and rows that start with `#`.
- Keys, keywords, block names and class names ignore case.
- A key marked (integer) makes the model a mixed-integer one, which is [slower](performance.md#limits).
- Any number of blocks of each class may be listed, under any names but `run`, `scenario` and `core`.
- A key that differs from its default but has no effect in its scenario earns a warning, which says why.

## Units

A value may carry its unit in scenario files, markets files, `--vary` and `with_parameters`.

| For | Write, for example |
|---|---|
| Power | `11 kW`, `1.2 MW`, `100 kWp` |
| Energy | `60 kWh`, `45 MWh/year`, `1.2 kWh/km`, `18 kWh/100 km` |
| Energy prices | `0.30 /kWh`, `30 ct/kWh`, `95 EUR/MWh` |
| Other prices | `900 EUR/kWp`, `400 /kWh`, `15 EUR/kW/year`, `50 EUR/month`, `0.20 /km`, `45 kEUR` |
| Shares and rates | `7 %`, `3 %/month` for `sdr`, `0.5 C` for a C-rate |
| Emissions | `380 g/kWh`, `80 /t`, `20 t/year` |
| Time | `15 min`, `2 h`, `7 days`, `20 years` |

- A unit that does not fit the key is an error. A store's size is an energy, and every other size is a power.
- A currency other than the scenario's `currency` is an error, since no exchange rate is known.
- A currency sign alone is no unit: `0.30 €` as an energy price is 0.30 per Wh.
- A yearly value may leave out `/year`. Rates are not converted between periods, so `wacc` cannot be given per month.
- Where a key may name a file, and a file such as `5kW.csv` exists, `5kW` means that file.
"""


def table(declarations):
    lines = ["| Key | Unit | Default | Meaning | Accepted |", "|---|---|---|---|---|"]
    for key, entry in declarations.items():
        keys = ", ".join(f"`{spelling}`" for spelling in (key, *entry.also))
        default = plain(entry.default)
        shown = "**needed**" if entry.default is REQUIRED else f"{default:g}" if isinstance(default, float) else default
        lines.append(f"| {keys} | {entry.unit} | {shown} | {entry.meaning} | {entry.accepts} |")
    return "\n".join(lines)


def sections():
    costs = CostParameters.declarations()
    first, second = (cls.parameters.declarations() for cls in CLASSES if issubclass(cls, ElectricFleet))
    fleets = {key: entry for key, entry in first.items() if key in second and key not in costs}
    shared = {"Costs of sized blocks": costs, "Electric fleets": fleets}
    yield "scenario", "", ScenarioParameters.declarations()
    yield "Every block", "", PlacementParameters.declarations()
    yield "Costs of sized blocks", "Sizes are in W, or in Wh for storages and fleet units.", costs
    for cls in (SystemCore, *CLASSES):
        own, text = cls.parameters.declarations(), " ".join(inspect.getdoc(cls).split())
        text += "".join(f" Also spelt `{spelling}`." for spelling in cls.also)
        for title, keys in shared.items():
            if keys.keys() <= own.keys():
                own = {key: entry for key, entry in own.items() if key not in keys}
                text += f" It takes the keys under [{title}](#{title.lower().replace(' ', '-')})."
        yield cls.__name__, text, own
    yield "Electric fleets", "Shared by fleets of vehicles and of batteries.", fleets
    yield (
        "Markets file",
        "The header is `parameter`, then one column a market. A market that sets no `surcharge_g2s`, `co2_spec` or "
        "`renewable_share` takes its connection's.",
        MarketParameters.declarations(),
    )
    yield (
        "Settings file",
        "The header is `key,value`. [Flags](command-line.md#flags) win over it.",
        Settings.declarations(),
    )


def page():
    parts = [part for title, text, keys in sections() for part in (f"## {title}", text, table(keys)) if part]
    return INTRODUCTION + "\n" + "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

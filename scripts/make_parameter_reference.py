"""Write docs/parameters.md from the parameter declarations and from typical_values.csv.

That table gives a key's typical value, and says when the key makes the model an integer one. A row without a section
holds wherever the key has no row of its own. The reference lists the keys in the table's order.
"""

import csv
import inspect
from pathlib import Path

from revoletion.blocks import CLASSES
from revoletion.blocks.core import SystemCore
from revoletion.blocks.markets import MarketParameters
from revoletion.blocks.placement import PlacementParameters
from revoletion.inputs.parameters.declarations import REQUIRED, SIZE, plain
from revoletion.inputs.parameters.settings import Settings
from revoletion.model.scope import ScenarioParameters

PAGE = Path(__file__).parents[1] / "docs" / "parameters.md"
with Path(__file__).with_name("typical_values.csv").open(encoding="utf-8", newline="") as file:
    NOTES = {(row["section"], row["key"]): row for row in csv.DictReader(file)}
BLOCKS = {cls.__name__: cls for cls in (*CLASSES, SystemCore)}

# Keys that several classes share are listed once: a title, a text, and the classes whose common keys these are.
GROUPS = (
    ("Electric fleets", "", ("VehicleCommoditySystem", "BatteryCommoditySystem")),
    ("Every fleet", "", ("ICEVSystem", "VehicleCommoditySystem", "BatteryCommoditySystem")),
    ("Batteries", "These hold for stationary and mobile ones.", ("StationaryEnergyStorage", "VehicleCommoditySystem")),
    ("Machines", "", ("ControllableSource", "Converter")),
    ("Further costs", "A size is in W, or in Wh for stores and fleets.", ("GridConnection", "PVSource", "Line")),
    ("Grants and tax", "", ("FixedDemand", "GridConnection", "ICEVSystem")),
)

INTRODUCTION = """# Parameters

<!-- Made by scripts/make_parameter_reference.py. Change the declarations, not this page. -->

A scenario file has the header `block,key`, and then one column for each scenario. Each row sets one key of one block.
A row with the key `class` puts a block into a scenario. [Concepts](concepts.md#how-to-read-a-key) explains the
abbreviations in the keys.

- **Write values with their [units](#units)**, as the column "Typical" does. A bare number is in the unit that the last
  column gives, mostly W and Wh: 0.30 per kWh is then 0.0003.
- Typical values show the order of magnitude for a van depot in Germany. They are estimates that a language
  model made, and neither defaults nor quotes.
- An empty cell, `None` and a missing row all mean the default.
- A key marked **Integer** adds yes-or-no choices to the model, which can make it [much slower](performance.md#limits).
- Rows of blocks that a scenario does not list are ignored, with a warning if no scenario lists them. Columns and
  rows that start with `#` are ignored too.
- Keys, keywords, block names and class names ignore case.
- Any number of blocks of each class may be listed, under any names but `run`, `scenario` and `core`.
- A key that differs from its default but has no effect in its scenario gets a warning, which says why.

## Units

A value may carry its unit in scenario files, markets files, `--vary` and `with_parameters`.

| For | Write, for example |
|---|---|
| Power | `11 kW`, `1.2 MW`, `100 kWp` |
| Energy | `60 kWh`, `45 MWh/year`, `1.2 kWh/km`, `18 kWh/100 km`, `3.5 kWh/mile` |
| Energy prices | `0.30 /kWh`, `30 ct/kWh`, `95 EUR/MWh` |
| Other prices | `900 EUR/kWp`, `400 /kWh`, `15 EUR/kW/year`, `50 EUR/month`, `0.20 /km`, `0.32 /mile`, `45 kEUR` |
| Shares and rates | `7 %`, `3 %/month` for `sdr`, `0.5 C` for a C-rate |
| Emissions | `380 g/kWh`, `80 /t`, `20 t/year` |
| Time | `15 min`, `2 h`, `7 days`, `20 years` |

- A unit that does not fit the key is an error. A store's size is an energy, and every other size is a power.
- A currency code other than the scenario's `currency` is an error, since no exchange rate is known.
- A currency sign alone is no unit: `0.30 €` as an energy price is 0.30 per Wh. The sign of another currency gets a
  warning, and the amount is not converted.
- A yearly value may leave out `/year`. Rates are not converted between periods, so `wacc` cannot be given per month.
- Where a key may name a file, and a file such as `5kW.csv` exists, `5kW` means that file.
"""


def note(section, key):
    return NOTES.get((section, key)) or NOTES.get(("", key)) or {"typical": "", "integer": ""}


def row(section, model, key):
    entry, noted = model.declarations()[key], note(section, key)
    meaning = entry.meaning + (f". **Integer** {noted['integer']}" if noted["integer"] else "")
    if entry.also:
        meaning += ". Also spelt " + " or ".join(f"`{spelling}`" for spelling in entry.also)
    default = plain(entry.default)
    shown = "**needed**" if entry.default is REQUIRED else f"{default:g}" if isinstance(default, float) else default
    unit = entry.unit if SIZE in entry.unit and section not in BLOCKS else model.unit_of(key)
    typical = f"`{noted['typical']}`" if noted["typical"] else ""
    return f"| `{key}` | {meaning} | {typical} | {shown} | {f'{unit}: ' if unit else ''}{entry.accepts} |"


def table(section, model, keys):
    order = {key: position for position, (_, key) in enumerate(NOTES)}
    declared = model.declarations()
    keys = sorted(keys, key=lambda key: (declared[key].default is not REQUIRED, order.get(key, len(order))))
    header = ["| Key | Meaning | Typical | Default | Accepted |", "|---|---|---|---|---|"]
    return "\n".join([*header, *(row(section, model, key) for key in keys)])


def _declared(name):
    return BLOCKS[name].parameters.declarations().items()


def groups():
    """The declarations of each group. Sizes, and keys whose typical value depends on the class, stay with the class."""
    kept = {key for section, key in NOTES if section in BLOCKS} | {"invest", "capex_existing", "co2_embodied_energy"}
    found = {}
    for title, _, (first, *others) in reversed(GROUPS):  # the widest first
        found[title] = {
            key: entry
            for key, entry in _declared(first)
            if key not in kept
            and all((key, entry) in _declared(other) for other in others)
            and not any(group.get(key) == entry for group in found.values())
        }
    return dict(reversed(found.items()))


def sections():
    """The title, the text, the model that declares the keys, and the keys."""
    shared = groups()
    yield "scenario", "", ScenarioParameters, [*ScenarioParameters.declarations()]
    for name, cls in BLOCKS.items():
        taken = [title for title, group in shared.items() if all(pair in _declared(name) for pair in group.items())]
        text = " ".join(inspect.getdoc(cls).split()) + "".join(f" Also spelt `{other}`." for other in cls.also)
        links = [f"[{title}](#{title.lower().replace(' ', '-')})" for title in (*taken, "Every block")]
        own = [key for key, _ in _declared(name) if not any(key in shared[title] for title in taken)]
        yield name, f"{text}\n\nMore keys: {', '.join(links)}.", cls.parameters, own
    for title, text, (first, *_) in GROUPS:
        yield title, text, BLOCKS[first].parameters, [*shared[title]]
    yield "Every block", "", PlacementParameters, [*PlacementParameters.declarations()]
    markets = (
        "The header is `parameter`, and then one column for each market. A market that sets no `surcharge_g2s`, "
        "`co2_spec` or `renewable_share` takes its connection's."
    )
    yield "Markets file", markets, MarketParameters, [*MarketParameters.declarations()]
    settings = "The header is `key,value`. [Flags](command-line.md#flags) win over it."
    yield "Settings file", settings, Settings, [*Settings.declarations()]


def page():
    parts = [part for title, text, *keys in sections() for part in (f"## {title}", text, table(title, *keys)) if part]
    return INTRODUCTION + "\n" + "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

"""Three stages of the example's year in steps of 15 minutes: sized on the whole year, and on typical weeks.

Usage: python benchmarks/typical_periods.py [SELECTION ...]      (`None` is the whole year; default: both)
"""

import sys
import time
from pathlib import Path

from revoletion import load_scenarios, solve_scenario

EXAMPLE = Path(__file__).parents[1] / "input" / "scenarios" / "example.csv"
STAGED = {
    "scenario.timestep": "15min",
    "scenario.stages": "[2025, 2030, 2035]",
    "vans.num": "[2025 4; 2030 6; 2035 8]",
    "battery.capex_spec": "[2025 280 EUR/kWh; 2035 160 EUR/kWh]",
}
SIZES = [(block, f"size_{year}") for block in ("pv", "battery") for year in (2025, 2030, 2035)]


def main(selections):
    example = load_scenarios(EXAMPLE, only=["pv_battery"])["pv_battery"]
    for selection in selections:
        start = time.process_time()
        result = solve_scenario(example.with_parameters(STAGED | {"scenario.selection": selection}))
        site = result.summary["scenario"]
        print(f"{selection}: {time.process_time() - start:.0f} CPU s, net present cost {site['totex_dis']:,.0f}")
        print("  kWp and kWh by stage:", [round(result.summary[key] / 1e3) for key in SIZES])
        print("  periods:", site.get("selection_periods"), "difference:", site.get("selection_cost_difference"))
        print("  seconds by stage:", {stage: round(spent) for stage, spent in result.seconds.items()}, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or ["6 weeks", "None"])

"""One scenario with a single cold HiGHS solve of our matrix, and no files written: cold_solve.py FOLDER SCENARIO"""

import json
import sys
from pathlib import Path

from revoletion import load_scenarios
from revoletion.simulation.simulate import simulate
from revoletion.solve.options import SolverOptions

if __name__ == "__main__":
    folder, name = Path(sys.argv[1]), sys.argv[2]
    result = simulate(load_scenarios(folder / "scenarios.csv", only=[name])[name], SolverOptions(shortcuts=False))
    print(json.dumps({**result.seconds, "opex": result.summary["scenario", "opex_sim"]}))

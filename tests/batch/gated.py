"""The command, except that a scenario hangs once if `<name>.hold` exists, with its process id in `<name>.pid`.

A scenario named `fatal` ends its process each time.

Spawned workers import this file again, and Dask workers preload it, so they hang in the same way.
"""

import os
import sys
import time
from pathlib import Path

from revoletion.batch import job
from revoletion.main import main


def simulate_unless_held(task, listener, spread, simulate=job._simulate):
    if (gate := Path(f"{task.name}.hold")).exists():
        gate.unlink()
        gate.with_suffix(".pid").write_text(str(os.getpid()))
        time.sleep(600)
    if task.name == "fatal":
        os._exit(1)
    return simulate(task, listener, spread)


job._simulate = simulate_unless_held

if __name__ == "__main__":
    sys.exit(main())

"""Small fleets, grids and files for the tests of the rental simulation."""

import pandas as pd

from revoletion.common.time_axis import TimeAxis
from revoletion.inputs.fleets.demand import SavedDemand, load_demand
from revoletion.inputs.fleets.mappers import MapperScenario
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.place import Place
from revoletion.mobility.rentals.fleet import RentalFleet
from revoletion.physics.battery import Battery
from revoletion.physics.storage import StorageLaw
from revoletion.physics.vehicle import Charger, Vehicle

ZONE = "Europe/Berlin"
SCENARIO = MapperScenario(name="base", place=Place(48.1, 11.6, ZONE, "DE", "BY"))
MAPPER_HEADER = "fleet,months,weekdays,timeframe,demand_mean,demand_std\n"

_TIMES = {
    "rel_prob": 1,
    "dep1_magnitude": 0.5,
    "dep1_time_mean": 8,
    "dep1_time_std": 1,
    "dep2_magnitude": 0.5,
    "dep2_time_mean": 16,
    "dep2_time_std": 1,
    "idle_mean": 1.5,
    "idle_std": 0.5,
    "patience": 1,
}
TRIP = _TIMES | {"dist_mean": 40, "dist_std": 10, "consumption": 200, "speed_avg": 25}
JOB = _TIMES | {"energy_mean": 2000, "energy_std": 500, "power_avg": 400}


def axis_of(days=1.0, start="2024-05-06", step="1h", zone=ZONE):
    step = pd.Timedelta(step)
    return TimeAxis(pd.Timestamp(start, tz=zone), step, int(pd.Timedelta(days=days) / step))


def usecase_text(**timeframes):
    """A use-case file from {timeframe: {use case: {parameter: value}}}."""
    columns = [(frame, key) for frame, cases in timeframes.items() for key in next(iter(cases.values()))]
    names = dict.fromkeys(name for cases in timeframes.values() for name in cases)
    rows = [["", *(frame for frame, _ in columns)], ["", *(key for _, key in columns)]]
    rows += [[name, *(timeframes[frame].get(name, {}).get(key, "") for frame, key in columns)] for name in names]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def load(root, axis, *, fleet="bev", kind="vehicle", source="usecases", filename="usecases", mapper="mapper"):
    return load_demand(
        InputFolder(root),
        fleet=fleet,
        kind=kind,
        data_source=source,
        filename=filename,
        subfolder="Fleet",
        mapper=mapper,
        axis=axis,
        scenario=SCENARIO,
    )


def usecase_demand(root, axis, cases, mean, std=0, kind="vehicle"):
    """Demand with the same use cases and the same number of requests on every day."""
    (root / "usecases.csv").write_text(usecase_text(A=cases))
    (root / "mapper.csv").write_text(f"{MAPPER_HEADER}all,all,all,A,{mean},{std}\n")
    return load(root, axis, kind=kind)


def request(at, hours=1.0, energy=0.0, distance=0.0, patience=0.0, patience_rex=None):
    """A request made `at` hours after the start."""
    return {
        "at": at,
        "hours_active": hours,
        "energy_req": energy,
        "distance": distance,
        "patience": patience,
        "patience_rex": patience if patience_rex is None else patience_rex,
    }


def saved(kind, axis, requests):
    table = pd.DataFrame(list(requests), columns=list(request(0)), dtype=float)
    times = axis.start + pd.to_timedelta(table["at"], unit="h")
    return SavedDemand.of(kind, table.assign(timeframe="A", usecase="job", hours_idle=0.0, time_req=times))


def law(eff_storage=1.0, sdr=0.0):
    return StorageLaw(1 - (1 - sdr) ** (1 / 720), eff_storage, eff_storage)


def rental_fleet(name, kind, num, demand, *, size=0, pwr_chg=0, eff_chg=1, soh=1, soh_end=1, soc_init=1, **keys):
    """From flat keys. Those that are neither the battery's nor the vehicle's are the fleet's."""

    def taken(*names):
        return {name: keys.pop(name) for name in names if name in keys}

    battery = Battery(soh=soh, soh_worst=min(soh, soh_end), **taken("law", "soc_max"))
    charger = Charger(pwr_chg, eff_chg, **taken("curve"))
    vehicle = Vehicle(size, charger, battery, soc_init=soc_init, **taken("soc_target", "soc_reserve"))
    return RentalFleet(name, kind, num, demand, vehicle, **keys)

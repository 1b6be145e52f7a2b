"""Scenarios that are replayed without random surprises, for use with `sites`."""

from mixed_fleets import written

CALM = {"replays": 1, "disturbances": False}


def disruptions(folder, *rows):
    """Each row is block, what, from, to and value. Times are day and hour in May 2024, such as `06 18:00`."""
    lines = [f"{block},{what},2024-05-{start},2024-05-{end},{value}\n" for block, what, start, end, value in rows]
    return {"disruptions": written(folder, "block,what,from,to,value\n" + "".join(lines))}


def vans(folder, *duties, **keys):
    """Each duty is a daily `departure,arrival,kWh`. The vans hold 100 kWh, start full and charge with 10 kW."""
    path = written(folder, "departure,arrival,energy (kWh),distance\n" + "".join(f"{duty},100\n" for duty in duties))
    own = {"data_source": "duties", "filename": path, "size_existing": 100e3, "pwr_chg": 10e3, "soc_init": 1}
    return {"class": "VehicleCommoditySystem"} | own | keys


def incidents(result, *columns):
    return result.incidents[list(columns or ("what", "cause"))].to_numpy().tolist()

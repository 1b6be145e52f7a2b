"""The first units of a log or of a list of trips, as a fleet that stands alone reads them."""

from revoletion.inputs.fleets import log_file, trips
from revoletion.inputs.fleets.consumption import Consumption
from revoletion.inputs.fleets.trip_headers import TRIPS
from revoletion.inputs.fleets.trip_table import TripTable


def read_log(folder, filename, subfolder, axis, fleet, num, needs_energy=True):
    file = log_file.load_log_file(folder, filename, subfolder)
    needed = ("atbase", "consumption") if needs_energy else ("atbase",)
    return log_file.read_units(folder, file, axis, fleet, log_file.unit_names(file), num, needed)


def distance_beyond(folder, filename, subfolder, axis, num):
    file = log_file.load_log_file(folder, filename, subfolder)
    return log_file.distance_of(file, axis, log_file.unit_names(file)[num:])


def read_trips(folder, filename, subfolder, axis, fleet, num, size, eff_storage, consumption=None):
    file = TripTable.load(folder, filename, subfolder, TRIPS)
    vehicles = {name: k for k, name in enumerate(trips.vehicles_of(file).names or [f"{fleet}0"])}
    count = len(vehicles) if num is None else num
    return trips.read_vehicles(
        folder, file, axis, fleet, vehicles, count, size, eff_storage, consumption or Consumption()
    )

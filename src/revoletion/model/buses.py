"""The names of a site's buses. Each hub has a bus for each carrier: `ac` in the first hub, `ac@north` in another."""

ELECTRIC = ("ac", "dc")
FIRST_HUB = ""


def bus_name(carrier: str, hub: str) -> str:
    return f"{carrier}@{hub}" if hub else carrier


def carrier_of(bus: str) -> str:
    return bus.partition("@")[0]


def hub_of(bus: str) -> str:
    return bus.partition("@")[2]


def is_electric(bus: str) -> bool:
    return carrier_of(bus) in ELECTRIC

"""Tariffs, from a record of OpenEI's Utility Rate Database or from a typed price sheet."""

from revoletion.inputs.folder import TABLE_SUFFIXES, InputFolder
from revoletion.inputs.tariffs.inspection import tariff_understood
from revoletion.inputs.tariffs.price_sheet import read_price_sheet
from revoletion.inputs.tariffs.tariff import Tariff
from revoletion.inputs.tariffs.urdb import read_urdb
from revoletion.inputs.tariffs.urdb_record import is_json
from revoletion.inputs.understood import note


def load_tariff(folder: InputFolder, name: str, subfolder: str) -> Tariff:
    """`name#label` picks one of several records in a file."""
    suffixes = (".json", *TABLE_SUFFIXES)
    file, _, label = (name, "", "") if folder.locate(name, subfolder, suffixes) else name.partition("#")
    path = folder.find(file.strip(), subfolder, suffixes)
    tariff = folder.cached(
        ("tariff", path, label), lambda: read_urdb(path, label.strip()) if is_json(path) else read_price_sheet(path)
    )
    note(folder.cached(("understood", path, label), lambda: tariff_understood(path, tariff)))
    return tariff

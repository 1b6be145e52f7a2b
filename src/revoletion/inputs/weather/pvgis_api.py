"""Hourly data from PVGIS 5.3, for any simulated year."""

import re
from typing import Any

import pandas as pd

from revoletion.common.time_axis import TimeAxis
from revoletion.common.warnings import logger, warn
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.place import Place
from revoletion.inputs.weather.api_parameters import PvgisParameters
from revoletion.inputs.weather.download import Query, Refusal, Service
from revoletion.inputs.weather.other_years import moved, stand_in_days
from revoletion.inputs.weather.pvgis import read_pvgis_json
from revoletion.inputs.weather.record import Record, Weather

PVGIS = Service(
    "PVGIS",
    "https://re.jrc.ec.europa.eu/api/v5_3/",
    "seriescalc",
    "try again later, or download its hourly data and set data_source to pvgis file",
)
YEARS = (2005, 2023)
PEAK_POWER = 1  # kWp

_ALLOWED_YEARS = re.compile(r"year.*?\b((?:19|20)\d\d)(?: and | to | ?- ?)(20\d\d)\b", re.IGNORECASE)


def pvgis_weather(folder: InputFolder, parameters: PvgisParameters, axis: TimeAxis, place: Place) -> Weather:
    years = range(pd.Timestamp(axis.start.value).year, pd.Timestamp(axis.end.value - 1).year + 1)  # in UTC
    query = _within({**_array_query(parameters, place), "startyear": years[0], "endyear": years[-1]}, *YEARS)

    def read(document: Any) -> Record:
        record = read_pvgis_json("PVGIS's reply", document, PEAK_POWER)
        moved(record, stand_in_days(record, axis)).on_axis(axis)  # a reply with holes must not get into the cache
        return record

    def fetch() -> Record:
        for warning in _parameter_warnings(parameters, place):
            warn("no_effect", "PVGIS parameters: %s", warning)
        return PVGIS.cached(query, lambda: _download(query), read)

    record = folder.cached(("pvgis api", *query.items()), fetch)
    stand_ins = stand_in_days(record, axis)
    for year, stand_in in sorted(
        {(day.year, other.year) for day, other in stand_ins.items() if day.year != other.year}
    ):
        warn("other_year", "PVGIS has no data for %d; using the same calendar days of %d", year, stand_in)
    return moved(record, stand_ins).on_axis(axis)


def _array_query(parameters: PvgisParameters, place: Place) -> Query:
    query: dict[str, str | float] = {
        "lat": place.latitude,
        "lon": place.longitude,
        "outputformat": "json",
        "pvcalculation": 1,
        "peakpower": PEAK_POWER,
        "loss": 0,  # the block's efficiency stands for system losses
        "components": 0,
        "pvtechchoice": parameters.pvtechchoice,
        "mountingplace": parameters.mountingplace,
        "trackingtype": parameters.trackingtype,
        "optimalangles": int(parameters.optimalangles),
        "optimalinclination": int(parameters.optimal_surface_tilt),
        "angle": parameters.surface_tilt,
        "aspect": parameters.surface_azimuth - 180,  # PVGIS counts from south
        "usehorizon": int(parameters.usehorizon),
    }
    if parameters.raddatabase:  # else PVGIS picks one that covers the site
        query["raddatabase"] = parameters.raddatabase
    if parameters.usehorizon and parameters.userhorizon:
        query["userhorizon"] = ",".join(f"{height:g}" for height in parameters.userhorizon)
    return query


def _parameter_warnings(parameters: PvgisParameters, place: Place) -> list[str]:
    """Where the defaults are likely to give another array than the user has in mind."""
    warnings = []
    tilt_is_chosen = parameters.optimalangles or parameters.optimal_surface_tilt
    if parameters.surface_tilt and tilt_is_chosen:
        warnings.append("surface_tilt has no effect until optimalangles and optimal_surface_tilt are both False")
    if parameters.surface_azimuth and parameters.optimalangles:
        warnings.append("surface_azimuth has no effect until optimalangles is False")
    is_fixed = not (parameters.optimalangles or parameters.trackingtype)
    is_tilted = tilt_is_chosen or parameters.surface_tilt
    if is_fixed and is_tilted and parameters.surface_azimuth == 0 and place.latitude > 0:
        warnings.append("with an azimuth of 0 the array faces north; south is 180")
    return warnings


def _within(query: Query, first: int, last: int) -> Query:
    return {**query, **{name: min(max(int(query[name]), first), last) for name in ("startyear", "endyear")}}


def _download(query: Query) -> Any:
    logger.info("Asking PVGIS for %s to %s", query["startyear"], query["endyear"])
    try:
        return PVGIS.get(query)
    except Refusal as refusal:
        # Some databases span fewer years, and the refusal names them.
        allowed = _ALLOWED_YEARS.search(str(refusal))
        if not allowed or (narrower := _within(query, int(allowed[1]), int(allowed[2]))) == query:
            if "raddatabase" in query and not allowed:
                raise Refusal(
                    f"{refusal}; if {query['raddatabase']} does not cover the site, leave out the PV block's "
                    "database (raddatabase in a parameter file), and PVGIS picks one that does"
                ) from None
            raise
    return PVGIS.get(narrower)

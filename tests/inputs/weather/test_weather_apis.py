import json
import logging
import traceback
from dataclasses import replace

import pandas as pd
import pytest
from weather_services import SOLCAST_KEY, Reply, pvgis_document, solcast_error, weather_services

from revoletion.common.errors import InputError
from revoletion.common.time_axis import TimeAxis
from revoletion.inputs.folder import InputFolder
from revoletion.inputs.place import Place
from revoletion.inputs.weather import PVArray, download, load_weather, solcast_api

MUNICH = Place(48.14, 11.58, "Europe/Berlin", "DE", None)
BOTH = pytest.mark.parametrize("source", ["pvgis api", "solcast api"])


def axis(start="2018-06-02", steps=24, step="1h"):
    return TimeAxis(pd.Timestamp(start, tz="Europe/Berlin"), pd.Timedelta(step), steps)


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    with weather_services(monkeypatch, tmp_path / "cache") as server:
        yield server


@pytest.fixture
def run(tmp_path):
    """Each call is a run of its own."""

    def run(source, on=None, parameters=None, key=SOLCAST_KEY, **keys):
        if parameters is not None:
            (tmp_path / "array.csv").write_text(parameters)
        filename = parameters and "array"
        return load_weather(InputFolder(tmp_path), source, filename, on or axis(), MUNICH, key, PVArray(**keys))

    return run


def cached_files(tmp_path):
    return list((tmp_path / "cache").glob("*"))


def test_pvgis_is_asked_for_one_kilowatt_without_losses(server, run, caplog):
    weather = run("pvgis api")
    assert weather.power_spec[[6, 9, 13]] == pytest.approx([0, 0.4, 0.8])  # 04:00, 07:00 and 11:00 UTC
    assert weather.temp_air[[1, 2]] == pytest.approx([6.01, 6.02])
    expected = {"lat": "48.14", "lon": "11.58", "startyear": "2018", "endyear": "2018", "pvcalculation": "1"}
    expected |= {"peakpower": "1", "loss": "0", "optimalangles": "1", "usehorizon": "0"}
    (request,) = server.requests
    assert expected.items() <= request.query.items()
    assert "raddatabase" not in request.query  # so PVGIS picks one that covers the site
    assert request.authorization is None
    assert not caplog.text


def test_local_new_year_takes_its_first_hour_from_the_year_before(run, caplog):
    assert run("pvgis api", axis("2018-01-01", 2)).wind_speed == pytest.approx([6.17, 6.18])
    assert not caplog.text


@pytest.mark.parametrize(
    ("year", "available", "dates", "speed"),
    [
        (2028, (2005, 2023), [2.28, 2.28, 3.01], 6.23),
        (2023, (2005, 2020), [2.28, 3.01, 3.02], 6.20),
        (2024, (2005, 2020), [2.28, 2.29, 3.01], 6.20),
        (1999, (2005, 2023), [2.28, 3.01, 3.02], 6.05),
    ],
)
def test_a_year_without_data_takes_the_days_of_the_nearest(server, run, caplog, year, available, dates, speed):
    server.pvgis_years = available
    weather = run("pvgis api", axis(f"{year}-02-28", 72))
    assert weather.temp_air[12::24] == pytest.approx(dates)
    assert weather.wind_speed == pytest.approx([speed] * 72)
    assert f"no data for {year}" in caplog.text


def test_pvgis_parameters_reach_the_service_in_its_terms(server, run, caplog):
    run(
        "pvgis api",
        parameters="Parameter;Value\nraddatabase;pvgis-era5\npvtechchoice;CDTE\noptimalangles;FALSCH\n"
        "optimal_surface_tilt;no\nsurface_azimuth;90\nsurface_tilt;22,5\nusehorizon;1\nuserhorizon;[45, 30.5, 0, 0]\n",
    )
    expected = {"raddatabase": "PVGIS-ERA5", "pvtechchoice": "CdTe", "optimalangles": "0", "optimalinclination": "0"}
    expected |= {"aspect": "-90.0", "angle": "22.5", "usehorizon": "1", "userhorizon": "45,30.5,0,0"}
    assert expected.items() <= server.requests[0].query.items()
    assert not caplog.text


def test_a_horizon_that_is_switched_off_is_not_sent(server, run):
    run("pvgis api", parameters='parameter,value\nusehorizon,False\nuserhorizon,"[80,80,80,80]"')
    assert "userhorizon" not in server.requests[0].query


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("surface_tilt,30", "surface_tilt has no effect"),
        ("surface_azimuth,90", "surface_azimuth has no effect"),
        ("optimalangles,False", "faces north"),
    ],
)
def test_defaults_that_defeat_the_user_are_warned_of(run, caplog, row, warning):
    run("pvgis api", parameters=row)
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("source", "rows", "message"),
    [
        ("pvgis api", "surface_tlit,30", "line 2.*did you mean surface_tilt"),
        ("pvgis api", "surface_azimuth,-90", "line 2.*at least 0"),
        ("pvgis api", "userhorizon,[45,30]", "line 2: userhorizon has more than one value"),
        ("pvgis api", "userhorizon,[95]", "line 2.*from 0 to 90"),
        ("pvgis api", 'usehorizon,True\nuserhorizon,"[45,30]"', "line 3.*set optimalangles to False"),
        ("solcast api", "tilt,20\ntilt,30", "line 3: tilt has another value in line 2"),
        ("solcast api", ",22", "line 2: the value '22' has no parameter name"),
        ("solcast api", "tilt,22,5", "line 2: tilt has more than one value"),
        ("solcast api", "azimuth,180\ntilt=30", "line 3: 'tilt=30' is no parameter"),
        ("solcast api", "array_type,round", "line 2.*horizontal_single_axis"),
    ],
)
def test_a_faulty_parameter_file_is_refused_before_any_request(server, run, source, rows, message):
    with pytest.raises(InputError, match=f"array.csv.*{message}"):
        run(source, parameters=f"parameter,value\n{rows}\n")
    assert not server.requests


def test_solcast_spans_are_split_and_joined(server, run):
    on = axis("2018-03-01", 70 * 96, "15min")
    weather = run("solcast api", on, "parameter,value\nazimuth,-90\ntilt,None\nterrain_shading,WAHR\n")
    utc = on.index.tz_convert("UTC")
    assert weather.temp_air == pytest.approx(utc.month + utc.day / 100)
    assert ((weather.power_spec > 0) == ((utc.hour > 5) & (utc.hour < 17))).all()
    assert [(request.query["start"][5:10], request.query["end"][5:10]) for request in server.requests] == [
        ("02-01", "03-01"),
        ("03-01", "04-01"),
        ("04-01", "05-01"),
        ("05-01", "06-01"),
    ]
    query = server.requests[0].query
    expected = {"period": "PT15M", "azimuth": "-90.0", "terrain_shading": "true", "time_zone": "utc"}
    assert (expected | {"output_parameters": "air_temp,gti,wind_speed_10m"}).items() <= query.items()
    assert "tilt" not in query


def test_solcast_months_already_fetched_are_not_paid_for_again(server, run):
    run("solcast api", axis(steps=35 * 24))
    assert run("solcast api", axis("2018-06-03", steps=40 * 24)).temp_air[-12] == pytest.approx(7.12)
    assert len(server.requests) == 2


def test_solcast_is_not_asked_for_days_that_it_cannot_have_yet(server, run):
    latest = pd.Timestamp.now("UTC").floor("D") - pd.Timedelta(days=7)
    run("solcast api", TimeAxis(latest - pd.Timedelta(days=1), pd.Timedelta("1h"), 24))
    assert [pd.Timestamp(request.query["end"]) for request in server.requests] == [latest]


def test_a_month_that_was_incomplete_is_fetched_again_only_for_later_days(server, run, monkeypatch):
    monkeypatch.setattr(solcast_api, "DELAY", pd.Timestamp.now("UTC").floor("D") - pd.Timestamp("2018-06-10", tz="UTC"))
    run("solcast api")
    monkeypatch.setattr(solcast_api, "DELAY", pd.Timedelta(days=7))
    for day in ("05", "20", "25"):
        run("solcast api", axis(f"2018-06-{day}"))
    assert [request.query["end"][:10] for request in server.requests] == ["2018-06-10", "2018-07-01"]


@pytest.mark.parametrize("reset", ["1893499200", "2030-01-01T12:00:00Z", "Tue, 01 Jan 2030 12:00:00 GMT"])
def test_a_used_up_quota_says_when_it_returns(server, run, reset):
    server.script = [replace(solcast_error(429, "TooManyRequests", "No more"), headers={"x-rate-limit-reset": reset})]
    with pytest.raises(InputError, match="No more; the quota returns at 2030-01-01 12:00 UTC"):
        run("solcast api")


def test_a_database_that_does_not_cover_the_site_is_named(server, run):
    server.script = [Reply(400, {"message": "Location out of the spatial coverage of the radiation database"})]
    with pytest.raises(InputError, match="PVGIS-SARAH3 does not cover the site, leave out"):
        run("pvgis api", database="PVGIS-SARAH3")


@pytest.mark.parametrize(
    ("source", "keys", "expected"),
    [
        ("pvgis api", {"azimuth": 90, "tilt": 20}, "aspect=-90 angle=20 optimalangles=0 optimalinclination=0"),
        ("pvgis api", {"azimuth": 270}, "aspect=90 optimalangles=0 optimalinclination=1"),
        ("pvgis api", {"tilt": 0}, "angle=0 optimalangles=0 optimalinclination=0"),
        ("pvgis api", {"horizon_shading": True, "trackingtype": 2}, "usehorizon=1 trackingtype=2 optimalangles=1"),
        ("pvgis api", {"azimuth": 180, "horizon_custom": (10, 20.5)}, "usehorizon=1 userhorizon=10,20.5"),
        ("pvgis api", {"horizon_shading": False, "horizon_custom": (10,)}, "usehorizon=0"),
        ("pvgis api", {"database": "PVGIS-ERA5", "type_cell": "CIS"}, "raddatabase=PVGIS-ERA5 pvtechchoice=CIS"),
        ("pvgis api", {"mountingplace": "building"}, "mountingplace=building"),
        ("solcast api", {"azimuth": 90, "tilt": 20}, "azimuth=-90 tilt=20"),
        ("solcast api", {"azimuth": 270, "trackingtype": 0}, "azimuth=90 array_type=fixed"),
        ("solcast api", {"azimuth": 180, "horizon_shading": True}, "azimuth=180 terrain_shading=true"),
        ("solcast api", {"trackingtype": 1}, "array_type=horizontal_single_axis"),
    ],
)
def test_the_blocks_keys_reach_the_service_in_its_terms(server, run, caplog, source, keys, expected):
    run(source, **keys)
    assert dict(pair.split("=") for pair in expected.split()).items() <= server.requests[0].query.items()
    assert not caplog.text


def test_a_key_wins_over_the_parameter_file_and_leaves_its_other_rows(server, run):
    run("pvgis api", parameters="optimalangles,False\nsurface_azimuth,200\nsurface_tilt,10", tilt=40)
    assert {"aspect": "20.0", "angle": "40", "optimalinclination": "0"}.items() <= server.requests[0].query.items()


def test_solcasts_irradiance_is_modelled_for_the_blocks_modules(server, run):
    assert run("solcast api", mountingplace="building").power_spec[13] < 0.95 * run("solcast api").power_spec[13]
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        ("pvgis api", {"tilt": 30}, "set azimuth too"),
        ("pvgis api", {"horizon_custom": (10,)}, "set azimuth"),
        ("solcast api", {"trackingtype": 2}, "Solcast has no trackingtype 2"),
    ],
)
def test_an_array_that_a_service_cannot_model_is_refused_before_any_request(server, run, source, keys, message):
    with pytest.raises(InputError, match=message):
        run(source, **keys)
    assert not server.requests


@BOTH
def test_a_batch_fetches_once_and_the_next_run_needs_no_service(server, run, tmp_path, source):
    folder = InputFolder(tmp_path)
    first = load_weather(folder, source, None, axis(), MUNICH, SOLCAST_KEY)
    load_weather(folder, source, None, axis(steps=20), MUNICH, SOLCAST_KEY)
    assert run(source, key=None).power_spec.tolist() == first.power_spec.tolist()
    assert len(server.requests) == 1


@BOTH
def test_a_batch_is_refused_once(server, tmp_path, source):
    folder, server.script = InputFolder(tmp_path), [Reply(400)]
    for steps in (24, 20):
        with pytest.raises(InputError, match="status 400"):
            load_weather(folder, source, None, axis(steps=steps), MUNICH, SOLCAST_KEY)
    assert len(server.requests) == 1


@BOTH
@pytest.mark.parametrize("damage", [b'{"outputs": {"hou', b"{}"])
def test_a_damaged_cache_is_replaced(server, run, tmp_path, source, damage):
    run(source)
    cached_files(tmp_path)[0].write_bytes(damage)
    assert run(source).temp_air[12] == run(source).temp_air[12] == pytest.approx(6.02)
    assert len(server.requests) == 2


def test_a_cache_that_cannot_be_written_costs_only_a_warning(run, tmp_path, caplog):
    (tmp_path / "cache").write_text("a file is in the way")
    assert run("pvgis api").power_spec[13] == pytest.approx(0.8)
    assert "REVOLETION_CACHE_DIR" in caplog.text


def test_one_servers_answers_do_not_pass_for_anothers(run, monkeypatch, tmp_path):
    run("pvgis api")
    with weather_services(monkeypatch, tmp_path / "cache") as other:
        run("pvgis api")
        assert len(other.requests) == 1


HITCHES = [
    pytest.param(Reply(429), "status 429", id="429"),
    pytest.param(Reply(529, {"message": "Overloaded"}), "status 529: Overloaded", id="529"),
    pytest.param(Reply(200), "an empty reply", id="empty"),
    pytest.param(Reply(200, b'{"outputs": {"hou', missing_bytes=500), "cut off", id="cut off"),
    pytest.param(Reply(200, b"<html>Sign in</html>"), "no JSON", id="no JSON"),
]


@BOTH
@pytest.mark.parametrize(("reply", "cause"), HITCHES)
def test_a_hitch_is_tried_four_times(server, run, tmp_path, source, reply, cause):
    server.script = [reply] * 7
    with pytest.raises(InputError, match=f"{cause}.*4 attempts"):
        run(source)
    assert not cached_files(tmp_path)
    assert run(source).temp_air[12] == pytest.approx(6.02)
    assert len(server.requests) == 8


@BOTH
def test_a_silent_service_times_out(server, run, monkeypatch, source):
    monkeypatch.setattr(download, "TIMEOUT", (5, 0.05))
    server.script = [Reply(hang=True)] * 4
    with pytest.raises(InputError, match=r"did not answer in time \(4 attempts\)"):
        run(source)


def test_a_service_that_is_down_is_named_with_a_way_out(run, monkeypatch, tmp_path):
    with weather_services(monkeypatch, tmp_path / "cache"):
        pass
    with pytest.raises(InputError, match=r"REVOLETION_PVGIS_URL.*could not be reached.*pvgis file"):
        run("pvgis api")


def test_retry_after_is_kept_within_bounds(server, run, monkeypatch):
    waits = []
    monkeypatch.setattr(download.time, "sleep", waits.append)
    server.script = [Reply(429, headers={"Retry-After": wait}) for wait in (7, 86400)]
    run("solcast api")
    assert waits == [7, 30]


@pytest.mark.parametrize(
    ("source", "reply", "message"),
    [
        ("pvgis api", Reply(400, {"message": "Location over the sea."}), "status 400: Location over the sea"),
        ("pvgis api", Reply(401, b"<html></html>"), "status 401"),
        ("pvgis api", Reply(200, {"outputs": {"hourly": []}}), "no rows"),
        ("solcast api", solcast_error(400, "ValidationError", "Too recent"), "status 400.*Too recent"),
        ("solcast api", solcast_error(401, "Unauthorized", "No"), "status 401.*check the API key"),
        ("solcast api", solcast_error(429, "TooManyRequests", "Limit reached"), "status 429.*Limit reached"),
        ("solcast api", Reply(200, {"estimated_actuals": []}), "no rows"),
        ("solcast api", Reply(200, {"estimated_actuals": [{"period_end": "2018-06-01T01:00Z"}]}), "column period"),
    ],
)
def test_a_refusal_is_shown_and_not_repeated(server, run, tmp_path, source, reply, message):
    server.script = [reply]
    with pytest.raises(InputError, match=message):
        run(source)
    assert len(server.requests) == 1
    assert not cached_files(tmp_path)


def test_a_reply_with_too_few_rows_is_not_kept(server, run, tmp_path):
    document = pvgis_document(2018, 2018)
    del document["outputs"]["hourly"][100:]
    server.script = [Reply(body=document)]
    with pytest.raises(InputError, match="but the run needs"):
        run("pvgis api")
    assert not cached_files(tmp_path)


@pytest.mark.parametrize(
    ("argument", "variable", "name", "content"),
    [
        (SOLCAST_KEY, "other", "solcast_api_key.conf", b"api_key: other"),
        (None, f" {SOLCAST_KEY}\n", "solcast_api_key.conf", b"api_key: other"),
        (None, "", "solcast_api_key.conf", f"# mine\napi_key: {SOLCAST_KEY}\r\n".encode("utf-8-sig")),
        (None, "", "solcast_api.conf.txt", f'api_key = "{SOLCAST_KEY}"'.encode("utf-16")),
    ],
)
def test_the_key_is_found_and_leaves_no_trace(server, tmp_path, monkeypatch, caplog, argument, variable, name, content):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("REVOLETION_SOLCAST_KEY", variable)
    (tmp_path / "PVSource").mkdir()
    (tmp_path / "PVSource" / name).write_bytes(content)
    folder, server.script = InputFolder(tmp_path), [solcast_error(503, "Busy", f"Not now, {SOLCAST_KEY}")]
    load_weather(folder, "solcast api", None, axis(), MUNICH, argument)
    (path,) = cached_files(tmp_path)
    assert "Not now, ***" in caplog.text
    assert SOLCAST_KEY not in caplog.text + path.name + path.read_text() + json.dumps(server.requests[1].query)
    assert folder.hashes() == {}


@pytest.mark.parametrize(("key", "message"), [("secret", "status 401"), ("secret\nü", "special characters")])
def test_a_wrong_key_is_not_quoted(run, key, message):
    with pytest.raises(InputError, match=message) as raised:
        run("solcast api", key=key)
    assert "secret" not in "".join(traceback.format_exception(raised.value))


def test_without_a_key_nothing_is_sent(server, run):
    with pytest.raises(InputError, match=r"REVOLETION_SOLCAST_KEY.*solcast_api_key\.conf"):
        run("solcast api", key=None)
    assert not server.requests

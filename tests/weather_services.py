"""Stand-ins for PVGIS and Solcast that speak real HTTP on the loopback interface.

    with weather_services(monkeypatch, tmp_path / "cache") as server:
        server.script = [Reply(529)]  # served first; after that, the made-up weather below
        ...
        assert len(server.requests) == 2

The environment points the product at the server, so processes started meanwhile use it too.
"""

import json
import math
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

SOLCAST_KEY = "Test-Key_0123456789abcdefABCDEF"
PVGIS_PATH = "/api/v5_3/seriescalc"
SOLCAST_PATH = "/data/historic/radiation_and_weather"


def sunshine(time):
    """0 to 1: a half sine from 05:00 to 17:00 UTC."""
    return round(max(0.0, math.sin(math.pi * (time.hour - 5) / 12)), 4)


def air_temperature(time):
    """Tells the date: 29 February is 2.29 degrees."""
    return time.month + time.day / 100


def wind_speed(time):
    """Tells the year: 2018 is 6.18 m/s."""
    return 6 + time.year % 100 / 100


@dataclass
class Reply:
    status: int = 200
    body: object = b""  # bytes as they are, anything else as JSON
    headers: dict = field(default_factory=dict)
    hang: bool = False  # never answer
    missing_bytes: int = 0  # promised in Content-Length, but not sent


@dataclass
class Request:
    path: str
    query: dict
    authorization: str | None


def pvgis_document(first_year, last_year, peak_power=1.0):
    """At noon the array gives 0.8 W per Wp."""
    times = _times(datetime(first_year, 1, 1), datetime(last_year + 1, 1, 1), timedelta(hours=1))
    rows = [
        {
            "time": f"{time:%Y%m%d:%H}10",
            "P": 800 * peak_power * sunshine(time),
            "G(i)": 900 * sunshine(time),
            "T2m": air_temperature(time),
            "WS10m": wind_speed(time),
        }
        for time in times
    ]
    return {"inputs": {"pv_module": {"peak_power": peak_power, "system_loss": 0.0}}, "outputs": {"hourly": rows}}


@cache
def _pvgis_body(first_year, last_year, peak_power):
    return json.dumps(pvgis_document(first_year, last_year, peak_power)).encode()


def solcast_error(status, code, message):
    return Reply(status, {"response_status": {"error_code": code, "message": message}})


def _times(start, stop, step):
    return (start + count * step for count in range((stop - start) // step))


class WeatherServer(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.script = []
        self.requests = []
        self.pvgis_years = (2005, 2023)
        self.closing = threading.Event()

    def answer(self, request):
        self.requests.append(request)
        if self.script:
            return self.script.pop(0)
        services = {PVGIS_PATH: self._pvgis, SOLCAST_PATH: self._solcast}
        return services[request.path](request) if request.path in services else Reply(404)

    def _pvgis(self, request):
        first, last = int(request.query["startyear"]), int(request.query["endyear"])
        low, high = self.pvgis_years
        if not low <= first <= last <= high:
            message = f"startyear: Incorrect value. Please, enter an integer between {low} and {high}."
            return Reply(400, {"message": message, "status": 400})
        return Reply(body=_pvgis_body(first, last, float(request.query["peakpower"])))

    def _solcast(self, request):
        if request.authorization != f"Bearer {SOLCAST_KEY}":
            return solcast_error(401, "Unauthorized", f"Invalid credentials: {request.authorization}")
        start, end = (datetime.fromisoformat(request.query[name]).astimezone(UTC) for name in ("start", "end"))
        if end - start > timedelta(days=31):
            return solcast_error(400, "ValidationError", "At most 31 days a request")
        period = request.query["period"]
        step = timedelta(minutes=int(period[2:-1]))
        rows = [
            {
                "air_temp": air_temperature(time),
                "gti": 900 * sunshine(time),
                "wind_speed_10m": wind_speed(time),
                "period_end": f"{time + step:%Y-%m-%dT%H:%M:%S}.0000000Z",
                "period": period,
            }
            for time in _times(start, end, step)
        ]
        return Reply(body={"estimated_actuals": rows[::-1]})  # the service does not promise an order


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        reply = self.server.answer(Request(url.path, dict(parse_qsl(url.query)), self.headers["Authorization"]))
        if reply.hang:
            self.server.closing.wait()
            return
        body = reply.body if isinstance(reply.body, bytes) else json.dumps(reply.body).encode()
        self.send_response(reply.status)
        for name, value in {"Content-Length": len(body) + reply.missing_bytes, **reply.headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def weather_services(monkeypatch, cache_folder):
    server = WeatherServer()
    monkeypatch.setenv("REVOLETION_PVGIS_URL", f"{server.url}/api/v5_3/")
    monkeypatch.setenv("REVOLETION_SOLCAST_URL", server.url)
    monkeypatch.setenv("REVOLETION_CACHE_DIR", str(cache_folder))
    monkeypatch.delenv("REVOLETION_SOLCAST_KEY", raising=False)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")
    monkeypatch.setattr("revoletion.inputs.weather.download.RETRY_WAITS", (0, 0, 0))
    thread = threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True)
    thread.start()
    try:
        yield server
    finally:
        server.closing.set()
        server.shutdown()
        server.server_close()
        thread.join()

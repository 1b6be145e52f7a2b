"""The web server: its guards and its addresses."""

import logging
import os
import secrets
import socket
import threading
import webbrowser
import zoneinfo
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from flask import Blueprint, Flask, Response, abort, render_template, request, send_from_directory
from pydantic import BaseModel, ValidationError
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge
from werkzeug.serving import make_server

from revoletion.app import fields, guide
from revoletion.app.checks import check_sheet
from revoletion.app.files import describe_file
from revoletion.app.project import DATA_SUFFIXES, Project
from revoletion.app.runs import RESULTS, Runs
from revoletion.app.sheet import Changed, Sheet, open_sheet, save_sheet, scenario_files
from revoletion.batch.log import show
from revoletion.common import limits
from revoletion.common.errors import InputError
from revoletion.common.warnings import logger
from revoletion.inputs.place import Place, locate

HOST = "127.0.0.1"

_PAGE_POLICY = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
# A result folder may come from anyone, so its pages get an origin of their own, and can fetch nothing.
_RESULT_POLICY = (
    "sandbox allow-scripts allow-downloads allow-modals allow-popups; default-src 'none'; img-src data: blob:; "
    "script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; form-action 'none'; frame-ancestors 'self'"
)


_reading = threading.Lock()


@contextmanager
def _in_turn() -> Iterator[None]:
    """The readers are written for one thread: two look-ups of a time zone at once fail."""
    with _reading:
        yield


class _Answers(BaseModel):
    answers: dict[str, str]


class App:
    """It listens from the moment that it is made. The caller applies the project's `environment`."""

    def __init__(self, project: Project, port: int = 0) -> None:
        self.runs = Runs(project)
        token = secrets.token_urlsafe(24)
        with socket.create_server((HOST, port)) as listener:
            port = listener.getsockname()[1]
            site = _guarded_site(project, token, port)
            site.register_blueprint(_addresses(project, self.runs), url_prefix=f"/{token}")
            self.server = make_server(HOST, port, site, threaded=True, fd=listener.fileno())
        self.address = f"http://{HOST}:{port}/{token}/"

    def close(self) -> None:
        self.runs.cancel()
        self.server.server_close()


def serve(folder: Path, port: int, opens_browser: bool) -> None:
    """Until it is interrupted."""
    if folder.resolve().name == "scenarios":
        raise InputError(f"the inputs of {folder} lie in the folder above it; start the app there")
    try:
        project = Project(folder)
    except OSError as error:
        raise InputError(f"{folder} cannot be the project folder: {error.strerror}") from None
    try:
        app = App(project, port)
    except OSError as error:
        raise InputError(f"port {port} cannot be used ({os.strerror(error.errno or 0)}); name another") from None
    os.environ.update(project.environment())
    logger.setLevel(logging.ERROR)  # the page shows the warnings
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    show(f"The app for {project.root} is at\n{app.address}\nCtrl-C ends it, and a run that is still going.")
    if opens_browser:
        threading.Thread(target=webbrowser.open, args=(app.address,), daemon=True).start()
    try:
        app.server.serve_forever()
    finally:
        app.close()


def _guarded_site(project: Project, token: str, port: int) -> Flask:
    site = Flask(__name__, static_url_path=f"/{token}/static")
    site.config["MAX_CONTENT_LENGTH"] = limits.MAX_FILE_BYTES
    site.json.sort_keys = False  # type: ignore[attr-defined]
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}

    @site.before_request
    def guard() -> None:
        host = request.headers.get("Host")
        if host not in hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "The app answers only its own page.")
        if not secrets.compare_digest(request.path.split("/")[1].encode(), token.encode()):
            abort(403, "Open the whole address that `revoletion --app` has printed.")

    @site.after_request
    def restrict(response: Response) -> Response:
        response.headers.setdefault("Content-Security-Policy", _PAGE_POLICY)
        response.headers.update(
            {"Referrer-Policy": "same-origin", "X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}
        )
        return response

    @site.errorhandler(InputError)
    @site.errorhandler(OSError)
    @site.errorhandler(ValidationError)
    @site.errorhandler(HTTPException)
    def refuse(error: Exception) -> tuple[dict[str, str], int]:
        if isinstance(error, RequestEntityTooLarge):
            return {"error": f"the file is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes"}, 413
        if isinstance(error, HTTPException):
            return {"error": str(error.description)}, error.code or 500
        return {"error": project.shortened(str(error))}, 409 if isinstance(error, Changed) else 400

    return site


def _place() -> Place | None:
    with suppress(InputError):  # the table reports it
        return locate(*guide.coordinates(request.args.get("place", "")))
    return None


def _addresses(project: Project, runs: Runs) -> Blueprint:
    pages = Blueprint("pages", __name__)

    def sheet() -> Sheet:
        return Sheet.model_validate(request.get_json())

    def inputs() -> Path:
        return project.input_dir(request.args.get("sheet") or guide.NEW_FILE)

    @pages.get("/")
    def page() -> str:
        zones = sorted(zone for zone in zoneinfo.available_timezones() if "/" in zone and not zone.startswith("Etc"))
        facts = {"classes": fields.classes(), "largest": limits.MAX_FILE_BYTES}
        return render_template(
            "app.html", folder=project.root, guide=guide, zones=zones, suffixes=DATA_SUFFIXES, facts=facts
        )

    @pages.get("/sheets")
    def sheets() -> list[str]:
        return scenario_files(project)

    @pages.get("/sheet")
    def open_() -> dict[str, Any]:
        return open_sheet(project, request.args["name"]).model_dump()

    @pages.put("/sheet")
    def save() -> dict[str, str]:
        return {"version": save_sheet(project, sheet())}

    @pages.post("/guide")
    def first_sheet() -> dict[str, Any]:
        return guide.first_sheet(project, _Answers.model_validate(request.get_json()).answers).model_dump()

    @pages.get("/place")
    @_in_turn()
    def place() -> dict[str, str | None]:
        found = locate(*guide.coordinates(request.args["place"]))
        return {"zone": found.timezone, "country": found.country}

    @pages.post("/blocks")
    @_in_turn()
    def blocks() -> dict[str, Any]:
        return fields.describe_blocks(sheet().columns(project))

    @pages.post("/check")
    @_in_turn()
    def check() -> list[dict[str, Any]]:
        return check_sheet(project, sheet())

    @pages.put("/file")
    def upload() -> dict[str, str]:
        return {"name": project.add_file(inputs(), request.args["name"], request.stream)}

    @pages.get("/file")
    @_in_turn()
    def file() -> dict[str, Any]:
        return describe_file(project, inputs(), request.args["reference"], request.args.get("folder", ""), _place())

    @pages.post("/duties")
    @_in_turn()
    def duties() -> dict[str, Any]:
        typed = guide.duties_file(request.get_data(as_text=True), request.args["unit"])
        with project.draft(typed) as draft:
            described = describe_file(project, draft.parent, draft.name, "", _place())
            for kind in ("mistakes", "warnings"):
                described[kind] = [text.replace(project.shortened(str(draft)), "duties") for text in described[kind]]
            return described

    @pages.get("/runs")
    def state() -> dict[str, Any]:
        return runs.state()

    @pages.post("/runs")
    def start() -> dict[str, Any]:
        runs.start(request.args["name"])
        return runs.state()

    @pages.delete("/runs")
    def cancel() -> dict[str, Any]:
        runs.cancel()
        return runs.state()

    @pages.get(f"/{RESULTS}/<path:name>")
    def result(name: str) -> Response:
        project.path(f"{RESULTS}/{name}")
        response = send_from_directory(project.path(RESULTS), name)
        response.headers["Content-Security-Policy"] = _RESULT_POLICY
        return response

    return pages

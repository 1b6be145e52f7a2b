"""Who is answered, and which files can be reached. All requests go to the test's own server."""

import psutil
import pytest

from revoletion.common import limits

METER = b"time,load (kW)\n2025-01-06 00:00,7\n2025-01-06 01:00,7\n"


def test_it_listens_on_the_loopback_address_only(app):
    listening = [own.laddr for own in psutil.Process().net_connections() if own.status == psutil.CONN_LISTEN]
    assert [address.ip for address in listening if address.port == app.port] == ["127.0.0.1"]


def test_every_address_needs_the_token(app, start_app):
    others_token = start_app().address.split("/")[3]
    for path in ("", "sheets", "static/app.js", "runs"):
        assert app.send("GET", path).status_code == 200
        for token in ("", f"{others_token}/", "ä/"):
            response = app.session.get(f"http://127.0.0.1:{app.port}/{token}{path}")
            assert response.status_code == 403
            assert app.address.split("/")[3] not in response.text


def test_other_hosts_and_origins_are_refused(app):
    others = [{"Host": f"site.invalid:{app.port}"}, {"Host": "127.0.0.1"}]
    others += [{"Origin": origin} for origin in ("http://site.invalid", "null", f"http://127.0.0.1:{app.port + 1}")]
    for headers in others:
        assert app.send("GET", "sheets", headers=headers).status_code == 403
        assert app.send("PUT", "file", data=METER, headers=headers, name="meter.csv").status_code == 403
    assert list(app.root.iterdir()) == []
    assert app("GET", "sheets", headers={"Origin": f"http://127.0.0.1:{app.port}"}) == []


@pytest.fixture
def outside(app):
    """A folder beside the project, and a link to it from within."""
    (folder := app.root.parent / "outside").mkdir()
    (folder / "meter.csv").write_bytes(METER)
    app.small()
    (folder / "site.csv").write_bytes((app.root / "site.csv").read_bytes())
    (app.root / "link").symlink_to(folder)
    return folder


def test_nothing_outside_is_opened_saved_or_run(app, outside):
    sheet = app.small()
    for folder in ("../outside", str(outside), "link"):
        assert app.send("GET", "sheet", name=f"{folder}/site.csv").status_code == 400
        assert app.send("POST", "runs", name=f"{folder}/site.csv").status_code == 400
        assert app.send("PUT", "sheet", sheet | {"name": f"{folder}/new.csv"}).status_code == 400
        assert app.send("PUT", "file", data=METER, name="new.csv", sheet=f"{folder}/site.csv").status_code == 400
    assert app("PUT", "file", data=METER, name="../../outside/new.csv") == {"name": "new.csv"}
    assert sorted(path.name for path in outside.iterdir()) == ["meter.csv", "site.csv"]
    assert app("GET", "sheets") == ["site.csv"]
    (app.root / "results").mkdir()
    (app.root / "results" / "link").symlink_to(outside)
    assert app.send("GET", "results/link/meter.csv").status_code == 400
    assert app.send("GET", "results/..%2Fsite.csv").status_code == 404


def test_a_scenario_cannot_name_a_file_outside(app, outside):
    (app.root / "meter.csv").write_bytes(METER)
    assert app("GET", "file", reference="meter.csv", sheet="site.csv")["understood"]["sum"] == 14
    for name in ("../outside/meter.csv", str(outside / "meter.csv"), "link/meter.csv", "LINK/meter"):
        described = app("GET", "file", reference=name, sheet="site.csv")
        assert (described["understood"], described["columns"]) == (None, [])
        [mistake] = app("POST", "check", app.small("10 kW", name))
        assert "only files within its folder" in mistake["cause"]


@pytest.mark.parametrize("name", ["mapper.py", "mapper.PY", "mapper.csv.py", "mapper.py ", "page.html", "mapper"])
def test_code_is_neither_uploaded_nor_saved(app, name):
    assert "no data file" in app.send("PUT", "file", data=b"print(1)", name=name).json()["error"]
    assert app.send("PUT", "sheet", {"name": name, "rows": [{"cells": ["print(1)"]}]}).status_code == 400
    assert [path for path in app.root.rglob("*") if path.is_file()] == []


def test_uploads_have_the_size_limit_of_files(start_app, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    app = start_app()
    assert app("PUT", "file", data=b"1" * 100, name="fits.csv") == {"name": "fits.csv"}
    for content in (b"1" * 101, iter([b"1" * 60] * 2)):  # the second states no length
        assert app.send("PUT", "file", data=content, name="large.csv").status_code == 413
    assert [path.name for path in app.root.rglob("*") if path.is_file()] == ["fits.csv"]


def test_an_upload_replaces_no_file(app):
    names = [app("PUT", "file", data=content, name="meter.csv")["name"] for content in (b"a", b"b", b"a")]
    assert names == ["meter.csv", "meter_2.csv", "meter.csv"]
    assert (app.root / "input" / "meter.csv").read_bytes() == b"a"

import shutil
import threading
from urllib.parse import urlsplit

import pytest
import requests

from revoletion.app.project import Project
from revoletion.batch.project import example_dir

SMALL = """block,key,(all),small,large
scenario,starttime,2025-01-06
scenario,sim_duration,1 day
scenario,timestep,1h
scenario,prj_duration,1 year
scenario,wacc,0
scenario,latitude,52.4
scenario,longitude,13.1
shop,class,FixedDemand
shop,load_profile,10 kW,,20 kW
grid,class,GridConnection
grid,size_g2s_existing,100 kW
grid,opex_spec_g2s,20 ct/kWh
"""


class Client:
    """Speaks to the app that the test has started."""

    def __init__(self, app, root):
        self.address, self.root, self.port = app.address, root, urlsplit(app.address).port
        self.session = requests.Session()
        self.session.trust_env = False

    def send(self, method, path, json=None, data=None, headers=None, **query):
        return self.session.request(method, self.address + path, query, data, headers, json=json, timeout=120)

    def __call__(self, *request, **details):
        response = self.send(*request, **details)
        assert response.ok, response.text
        return response.json()

    def small(self, old="", new="", more=""):
        """A small site as site.csv, opened."""
        (self.root / "site.csv").write_text(SMALL.replace(old, new) + more, encoding="utf-8")
        return self("GET", "sheet", name="site.csv")

    def copy_example(self):
        shutil.copytree(example_dir(), self.root / "input")


@pytest.fixture
def start_app(tmp_path, monkeypatch):
    pytest.importorskip("flask")
    from revoletion.app.server import App

    started = []

    def start():
        project = Project(tmp_path / "depot")
        for name, value in project.environment().items():
            monkeypatch.setenv(name, value)
        started.append(app := App(project))
        threading.Thread(target=app.server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
        return Client(app, project.root)

    yield start
    for app in started:
        app.server.shutdown()
        app.close()


@pytest.fixture
def app(start_app):
    return start_app()

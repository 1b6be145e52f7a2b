"""Small results for the tests of the drawings, and a reader of the pages."""

import base64
import json
import re
import zlib

import numpy as np
import sites

HOSTILE = "</script><b>x</b> &amp; %{y} \\N $a$"


def depot(folder, price=2e-4, load=1000, scenario=None, **more):
    """One day. The van is away from 8 to 12 and uses 4 kWh, which it recharges with 2 kW from 12 to 14."""
    van = sites.vehicles([sites.Trip(8, 12, energy=4000)], soc_init=1, mode_scheduling="uc")
    blocks = {"grid": sites.grid(opex_spec_g2s=price, co2_spec=4e-4), "dem": sites.demand(load), "van": van}
    return sites.solve(folder, scenario, check=False, **blocks | more)


def page_data(page):
    return json.loads(re.search(r'<script type="application/json" id="data">(.*?)</script>', page, re.DOTALL)[1])


def page_text(page):
    """The words of a page, without its scripts and tags."""
    body = page[page.index("<main>") : page.index("</main>")]
    return " ".join(re.sub(r"<[^>]+>", " ", re.sub(r"</?(b|wbr)>", "", body)).replace("&nbsp;", " ").split())


def values(series):
    return np.frombuffer(zlib.decompress(base64.b64decode(series["packed"])), "<f4")

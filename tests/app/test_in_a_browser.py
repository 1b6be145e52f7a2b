"""The app in headless Chromium. Every test also demands no script error, and no request to anything but the app."""

import shutil

import pytest

from revoletion.batch.project import example_dir

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
ROUNDS = """town north,07:00,16:00,90,mon-sat
town south,07:00,16:00,100,mon-sat
town centre,07:30,16:30,70,mon-fri
villages,07:00,16:30,170,mon-fri
lakes,07:30,17:00,150,mon-fri
express,08:00,17:00,190,mon-fri"""

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as started:
        yield started.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def tabs(browser, app):
    context, trouble = browser.new_context(viewport={"width": 1280, "height": 860}), []
    context.on("weberror", lambda error: trouble.append(str(error.error)))
    context.on("console", lambda line: "Content Security Policy" in line.text and trouble.append(line.text))
    context.on("request", lambda r: r.url.startswith((app.address, "data:", "blob:")) or trouble.append(r.url))

    def open_tab():
        (page := context.new_page()).goto(app.address)
        return page

    yield open_tab
    context.close()
    assert trouble == []


class Keyboard:
    """Reaches each control with Tab, and counts the entries. Each line of a text is one."""

    def __init__(self, page):
        self.page, self.entries = page, 0

    def reach(self, selector):
        for _ in range(40):
            if self.page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
            self.page.keyboard.press("Tab")
        pytest.fail(f"Tab does not lead to {selector}")

    def type(self, name, text):
        self.reach(f'[name="{name}"]')
        self.page.keyboard.insert_text(text)
        self.entries += len(text.splitlines())

    def press(self, selector, key):
        self.reach(selector)
        self.page.keyboard.press(key)
        self.entries += 1


def test_from_an_empty_folder_to_the_tutorials_verdict_by_keyboard(app, tabs):
    page = tabs()
    keys = Keyboard(page)
    keys.type("place", "52.4, 13.1")
    keys.type("duties", ROUNDS)
    keys.type("fleet.size_existing", "75")
    keys.type("fleet.consumption", "28")
    keys.type("fleet.pwr_chg", "11")
    keys.type("grid.size_g2s_existing", "100")
    keys.type("grid.opex_spec_g2s", "22")
    keys.type("grid.opex_spec_peak", "120")
    with page.expect_file_chooser() as chooser:
        keys.press("[data-file=meter] [type=file]", "Space")
    chooser.value.set_files(example_dir() / "meter.csv")
    expect(page.locator("[data-file=meter]")).to_contain_text("302,975.3 kWh")
    expect(page.locator("[data-file=meter] .bars i")).to_have_count(24)
    expect(page.locator("#typed-picture")).to_contain_text("6 duties")
    keys.press("[name=pv]", "Space")
    keys.press("[name=yield]", "End")
    keys.type("pv.size_max", "200")
    keys.press("#guide .primary", "Enter")
    expect(page.locator("#tally")).to_have_text("No mistakes")
    keys.press("#run", "Enter")
    expect(page.locator("#cancel")).to_be_visible()
    assert keys.entries <= 25
    page.close()

    page = tabs()
    expect(page.locator("#status")).to_have_text("input/scenarios/plan.csv is done", timeout=900_000)
    report = page.frame_locator("#report").locator("body")
    for words in ("Choose solar", "108 kWp", "80,200 EUR", "199,000 EUR", "3.3 years"):
        expect(report).to_contain_text(words)
    expect(page.locator("#earlier li")).to_have_count(1)


def test_editing_a_file(app, tabs):
    app.small(more="# <img src=x> stays text\ngrid,capex_spec,0.18\n")
    path, page = app.root / "site.csv", tabs()
    page.get_by_role("button", name="site.csv").press("Enter")
    expect(page.locator("#sheet")).to_contain_text("<img src=x> stays text")
    expect(page.locator("td:has(#cell-14-2)")).to_have_text("EUR/W")

    size = page.get_by_label("grid: Size that you give from grid to site, large")
    expect(size).to_have_attribute("placeholder", "100 kW")
    size.fill("50 kWh")
    expect(page.locator("td:has([aria-invalid])")).to_contain_text("the unit kWh does not fit")
    expect(size).to_have_attribute("aria-invalid", "true")
    size.fill("50")
    size.press("Enter")
    expect(size).to_have_value("50 kW")
    expect(page.locator("[aria-invalid]")).to_have_count(0)

    price = page.get_by_label("grid: Price of energy that is bought, small", exact=True)
    price.fill("25")
    price.press("Enter")
    expect(price).to_have_value("25 ct/kWh")

    page.get_by_label("Further settings of grid").select_option("eff")
    page.get_by_label("Add the setting to grid").press("Enter")
    expect(page.locator("#cell-15-2")).to_be_focused()
    page.keyboard.insert_text("98 %")
    page.get_by_role("button", name="Add a scenario").press("Enter")
    expect(page.locator("#name-5")).to_be_focused()
    page.get_by_role("button", name="Add a part").press("Enter")
    page.get_by_label("What is it?").select_option("Battery")
    page.get_by_label("Its name").fill("store")
    page.keyboard.press("Enter")
    expect(page.locator("#findings")).to_contain_text("block store, key crate_chg")

    page.get_by_label("File for shop: Power that it draws, small").press("Enter")
    meter = b"time,hall,office\n2025-01-06 00:00,2,3\n2025-01-06 01:00,2,4\n"
    dialog = page.locator("#file-dialog")
    dialog.locator("[type=file]").set_input_files({"name": "m.csv", "mimeType": "text/csv", "buffer": meter})
    dialog.locator("[data-choice=column]").select_option("office")
    dialog.locator("[data-choice=unit]").select_option("kW")
    expect(dialog).to_contain_text("7 kWh")
    dialog.get_by_role("button", name="Use this file").press("Enter")
    expect(page.locator("#cell-9-3")).to_have_value("m.csv#column=office;unit=kW")

    page.locator("#save").press("Enter")
    expect(page.locator("#saved")).to_have_text("Saved")
    lines = path.read_text("utf-8").splitlines()
    assert lines[0] == "block,key,(all),small,large,large_2"
    assert {"grid,size_g2s_existing,100 kW,,50 kW,50 kW", "grid,eff,98 %,,,", "store,class,Battery,,,"} <= set(lines)

    path.write_text("edited elsewhere")
    page.locator("#run").press("Enter")
    expect(page.locator("#alert")).to_contain_text("has changed since it was opened")
    assert (path.read_text(), app("GET", "runs")["current"]) == ("edited elsewhere", None)

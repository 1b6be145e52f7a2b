"""Make the screenshots in `images/` from the example: `python scripts/make_images.py`. Needs Chromium on the PATH."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from revoletion import load_scenarios, solve_scenario
from revoletion.outputs.digest import digest
from revoletion.outputs.plot import dispatch_plot
from revoletion.outputs.ranking import Ranking
from revoletion.outputs.report import report_html

ROOT = Path(__file__).parents[1]
WIDTH = 1280
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def main() -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or sys.exit("Chromium is not installed")
    scenarios = load_scenarios(ROOT / "input/scenarios/example.csv")
    results = {name: solve_scenario(scenario) for name, scenario in scenarios.items()}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)

        def shoot(html: str, name: str, down_to: str, *buttons: str) -> None:
            page = browser.new_page(viewport={"width": WIDTH, "height": 1200})
            page.set_content(html)
            page.locator(".chart .trace").first.wait_for(state="attached")
            for button in buttons:
                page.get_by_role("button", name=button).click()
            page.mouse.move(0, 0)
            bottom = page.locator(down_to).first.evaluate("element => element.getBoundingClientRect().bottom")
            page.screenshot(path=ROOT / "images" / name, clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom + 10})

        shoot(report_html("example", Ranking([digest(r) for r in results.values()], {})), "report.png", ".charts .card")
        shoot(dispatch_plot(results["pv_battery"]), "dispatch.png", "#panels", "Week", "Later")


if __name__ == "__main__":
    main()

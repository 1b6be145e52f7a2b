"""Make the screenshots in `images/`: `python scripts/make_images.py RESULT_DIR`. Needs Chromium on the PATH.

RESULT_DIR is the result folder of `revoletion example.csv default.csv`.
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

IMAGES = Path(__file__).parents[1] / "images"
WIDTH = 1280
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def main(results: Path) -> None:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or sys.exit("Chromium is not installed")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page()
        page.set_viewport_size({"width": WIDTH, "height": 1200})

        def show(ending: str) -> None:
            (file,) = results.resolve().glob(f"*_example_{ending}.html")
            page.goto(file.as_uri())
            page.locator(".chart .trace").first.wait_for(state="attached")

        def shoot(name: str, down_to: str) -> None:
            page.mouse.move(0, 0)
            bottom = page.locator(down_to).first.evaluate("element => element.getBoundingClientRect().bottom")
            page.screenshot(path=IMAGES / name, clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom + 10})

        show("report")
        shoot("report.png", ".charts .card")
        page.locator("#details .wide").first.screenshot(path=IMAGES / "week.png")
        show("pv_battery")
        for button in ("Week", *["Later"] * 10):  # to the middle of March
            page.get_by_role("button", name=button).click()
        shoot("dispatch.png", "#panels")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))

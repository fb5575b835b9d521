"""Takes the picture of the top of the café's recommendation, with the system's Chromium.

envysim price scenarios/cafe --out outputs/cafe.html
python docs/images/recommendation.py outputs/cafe.html
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update"]

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
    page = browser.new_page(viewport={"width": 860, "height": 600}, device_scale_factor=1.25)
    page.set_content(Path(sys.argv[1]).read_text(encoding="utf-8"))
    height = page.locator("section:has(.envysim-prose)").evaluate("e => e.offsetTop")
    clip = {"x": 0, "y": 0, "width": 860, "height": height}
    page.screenshot(path=Path(__file__).with_suffix(".png"), clip=clip, full_page=True)
    browser.close()

"""Takes the manual's pictures of envysim's own pages, with the system's Chromium.

python docs/images/pages.py [NAME...]
"""

import io
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import Browser, sync_playwright

HERE = Path(__file__).parent
QUIET = ["--disable-background-networking", "--disable-component-update"]
WIDTH = 860

# By picture: the command, and the first and the last element to show.
PICTURES = {
    "recommendation": ("price cafe", "body", "section:has-text('Where the gain comes from')"),
    "survey": ("price cafe", "section.paired", "section:has-text('What would overturn it')"),
    "deals": ("price meal-deal", "section:has(h2:text('Deals and discounts'))", None),
    "season": ("price theatre", "body", "figure"),
    "rivals": ("price price-cut --rivals reply", "body", "section:has-text('How competitors')"),
    "explain": ("explain cafe --item tea", "figure", None),
    "rounds": ("run supply-shock", "figure", None),
    "sweep": ("sweep capacity", "figure", None),
}


def page_of(command: str) -> str:
    with TemporaryDirectory() as folder:
        is_folder = command.startswith(("run", "sweep"))
        out = Path(folder, "results" if is_folder else "page.html")
        words = [sys.executable, "-m", "envysim", *shlex.split(command), "--out", str(out)]
        subprocess.run(words, cwd=HERE.parents[1] / "scenarios", check=True, capture_output=True)
        return (out / "report.html" if is_folder else out).read_text(encoding="utf-8")


def take(browser: Browser, name: str) -> None:
    command, first, last = PICTURES[name]
    page = browser.new_page(viewport={"width": WIDTH, "height": 600}, device_scale_factor=1.25)
    page.set_content(page_of(command))
    top, end = (page.locator(part).first.bounding_box() for part in (first, last or first))
    height = max(end["y"] + end["height"], top["y"] + top["height"] * (first != "body")) - top["y"]
    clip = {"x": 0, "y": top["y"], "width": WIDTH, "height": height + 8}
    picture = Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True)))
    picture.convert("RGB").quantize(128).save(HERE / f"{name}.png", optimize=True)


with sync_playwright() as playwright:
    chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
    for wanted in sys.argv[1:] or PICTURES:
        take(chromium, wanted)
    chromium.close()

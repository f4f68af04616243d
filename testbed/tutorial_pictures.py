"""Runs the commands of docs/tutorial.md, and photographs its reports."""

import subprocess
import sys
import tempfile
from pathlib import Path

from testbed.browser import chromium
from testbed.manual import commands_in

ROOT = Path(__file__).resolve().parents[1]
PICTURES = {
    "map": ("block.html", "#field"),
    "routes": ("morning.html", "#field"),
    "hours": ("shift.html", "#curve"),
    "rows": ("driven.html", "#timeline"),
}


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "examples").symlink_to(ROOT / "examples")
        for words in commands_in((ROOT / "docs" / "tutorial.md").read_text()):
            print("$ vineyard", *words, flush=True)
            subprocess.run([sys.executable, "-m", "vineyard_planner", *words], cwd=name, check=True)
        with chromium() as browser:
            page = browser.new_page(viewport={"width": 760, "height": 760})
            for picture, (report, part) in PICTURES.items():
                page.goto((folder / report).as_uri())
                section = page.locator("section", has=page.locator(part))
                section.screenshot(path=ROOT / "docs" / "tutorial" / f"{picture}.png")


if __name__ == "__main__":
    main()

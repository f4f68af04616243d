"""Headless Chromium on a local file, or on a page that a test serves."""

import html
import json
import os
import re
import shutil
import subprocess
from contextlib import contextmanager

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
FLAGS = f"--headless {QUIET} --window-size=1200,1400 --dump-dom"
PHONE, TABLET = (390, 780), (1180, 820)
WATCH = "<script>const faults = []; onerror = (fault) => faults.push(fault);</script>"


def find_browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def evaluate(page, script):
    """What `script` returns once the page has drawn itself. The page must raise no error."""
    ask = f"""<script>
        const answer = (() => {{ {script} }})();
        document.documentElement.innerHTML = "<pre></pre>";
        document.querySelector("pre").textContent = JSON.stringify({{ faults, answer }});
    </script>"""
    probed = page.with_name("probed.html")
    probed.write_text(page.read_text().replace("<body>", "<body>" + WATCH).replace("</body>", ask))
    command = [find_browser(), *FLAGS.split(), f"--user-data-dir={page.parent / 'profile'}"]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    done = subprocess.run([*command, probed.as_uri()], capture_output=True, text=True, check=True)
    result = json.loads(html.unescape(re.search("<pre>(.*)</pre>", done.stdout)[1]))
    assert result["faults"] == []
    return result["answer"]


@contextmanager
def chromium():
    """The system's Chromium under Playwright, for pages that are live and must be tapped."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_browser(), args=QUIET.split())


def touch_screen(browser, size, **options):
    """A page on a screen of that size, and the list that its errors go into."""
    viewport = dict(zip(("width", "height"), size, strict=True))
    page = browser.new_page(viewport=viewport, has_touch=True, is_mobile=True, **options)
    errors = []
    page.on("pageerror", errors.append)
    page.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))
    return page, errors


def tap(page, name, within="body"):
    page.locator(within).get_by_role("button", name=name, exact=True).tap()


def tap_field(page, xy):
    """Tap the console's map at a place in the field."""
    x, y = page.evaluate("([x, y]) => [view.px(x), view.py(y)]", list(map(float, xy)))
    page.locator("#overlay").tap(position={"x": x, "y": y})

"""Headless Chromium on a local file."""

import html
import json
import os
import re
import shutil
import subprocess

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1200,1400 --dump-dom"
)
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

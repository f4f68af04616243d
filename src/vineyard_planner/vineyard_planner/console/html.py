"""The console's one page. It holds no data, and so is the only route that needs no token."""

import base64
import hashlib
import re
from typing import NamedTuple

from vineyard_planner.report.templates import page_templates


class ConsolePage(NamedTuple):
    html: str
    policy: str
    """Its Content-Security-Policy: only its own script and style run, and no site may frame it."""


def render_page() -> ConsolePage:
    html = page_templates(__package__).get_template("console.html").render()
    rules = [
        "default-src 'none'",
        f"script-src {_hash_of('script', html)}",
        f"style-src {_hash_of('style', html)}",
        "connect-src 'self'",
        "img-src data:",
        "base-uri 'none'",
        "form-action 'none'",
        "frame-ancestors 'none'",
    ]
    return ConsolePage(html, "; ".join(rules))


def _hash_of(tag: str, html: str) -> str:
    (text,) = re.findall(f"<{tag}>(.*?)</{tag}>", html, re.DOTALL)
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"

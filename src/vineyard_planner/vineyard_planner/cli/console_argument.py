"""The flags that add the web console to `vineyard run`."""

import argparse
import sys
from pathlib import Path

from vineyard_planner.console.credentials import LINK_FILE, load_token
from vineyard_planner.model.progress import Progress
from vineyard_planner.nodes.launch import processes

_LOOPBACK = "127.0.0.1"


def add_console_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("watching and commanding it in a browser").add_argument
    add(
        "--console",
        type=_address,
        metavar="PORT",
        help="serve the console, and print its link; 0 takes a free port. ADDRESS:PORT listens "
        "beyond this machine. Give a --pace too",
    )
    add("--wait", action="store_true", help="let the robots wait until you start the mission")


def console_processes(args: argparse.Namespace, folder: Path) -> list[processes.Process]:
    """The console, if it was asked for. A port or token that will not do is refused here."""
    if args.console is None:
        return []
    from vineyard_planner.console.server import Endpoint

    address, port = args.console
    for bound in Endpoint(address, port).bind():
        bound.close()
    load_token(folder)
    return [processes.console(folder, address=address, port=port)]


def announcing_link(progress: Progress, folder: Path) -> Progress:
    """Progress that also prints the console's link, once the console is listening."""
    told = False

    def show(fraction: float, step: str) -> None:
        nonlocal told
        if not told and (told := (folder / LINK_FILE).exists()):
            from tqdm import tqdm

            tqdm.write(f"Console: {(folder / LINK_FILE).read_text().strip()}", file=sys.stderr)
        progress(fraction, step)

    return show


def _address(text: str) -> tuple[str, int]:
    address, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdecimal() and len(port) <= 5 and int(port) < 2**16):
        raise argparse.ArgumentTypeError(f"{text!r} is no port from 0 to 65535; write 8080")
    return address.strip("[]") or _LOOPBACK, int(port)

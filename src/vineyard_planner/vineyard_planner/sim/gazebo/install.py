"""Finding Gazebo 11, running its programs cut off from the network, and building our plugin."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.atomic import atomic_write

_SOURCE = Path("vineyard_bringup/gazebo/lockstep.cc")
_SEARCH_PATH = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin", "/sbin"])
# Gazebo listens on every interface and multicasts, so it gets a network with only loopback.
# Its mounts and processes belong to namespaces too, and so end with it.
_NAMESPACES = ("--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc")
_ENTER = """
root=$1 folder=$2; shift 2
ip link set lo up
if [ "$root" = / ]; then cd "$folder"; export HOME="$folder"; exec "$@"; fi
mount --rbind /dev "$root/dev"
mount --rbind /proc "$root/proc"
mount --bind "$folder" "$root/tmp"
exec chroot "$root" /usr/bin/env --chdir=/tmp HOME=/tmp TMPDIR=/tmp PATH=/usr/bin:/bin "$@"
"""
_COMPILE = "g++ -std=c++17 -O1 -shared -fPIC lockstep.cc $(pkg-config --cflags --libs gazebo)"


@dataclass(frozen=True)
class Gazebo:
    root: Path
    """The file system that holds it: / for a native one."""
    version: str

    @property
    def environment(self) -> dict[str, str]:
        """A sourced ROS 2 would otherwise lend Gazebo its own libraries."""
        return {
            "PATH": _SEARCH_PATH,
            "LC_ALL": "C",
            "GAZEBO_IP": "127.0.0.1",
            "IGN_IP": "127.0.0.1",
            "GAZEBO_MODEL_DATABASE_URI": "",
        }

    def command(self, folder: Path, words: Sequence[str]) -> list[str]:
        """The command that runs `words` beside Gazebo, with `folder` as the current folder."""
        as_root = ["--map-root-user"] if os.geteuid() else []
        enter = ["sh", "-ec", _ENTER, "sh", str(self.root), str(folder.resolve())]
        return ["unshare", *as_root, *_NAMESPACES, *enter, *words]

    def run(self, folder: Path, words: Sequence[str]) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            self.command(folder, words),
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )


def prepare() -> tuple[Gazebo, Path]:
    """Gazebo 11 and the lock-step plugin, which is compiled on first use."""
    gazebo = find_gazebo()
    source = _plugin_source().read_bytes()
    key = hashlib.sha256(source + repr((gazebo, _COMPILE)).encode()).hexdigest()[:16]
    plugin = _cache() / f"lockstep-{key}.so"
    if not plugin.exists():
        _compile(gazebo, source, plugin)
    return gazebo, plugin


def find_gazebo() -> Gazebo:
    """A native Gazebo 11, or else the Debian 11 root that `make setup-gazebo` left."""
    roots = [Path("/")] if shutil.which("gzserver") else []
    if (_cache() / "gazebo11").is_dir():
        roots.append(_cache() / "gazebo11")
    require(roots, "Gazebo 11 is not installed. Run `make setup-gazebo` in the checkout.")
    require(shutil.which("unshare", path=_SEARCH_PATH), "Gazebo needs `unshare`, of util-linux.")
    for root in roots:
        with tempfile.TemporaryDirectory(prefix="vineyard-gazebo-") as folder:
            found = Gazebo(root, "").run(Path(folder), ["pkg-config", "--modversion", "gazebo"])
        if found.returncode == 0 and found.stdout.startswith("11."):
            return Gazebo(root, found.stdout.strip())
    raise InputError(
        f"Gazebo 11 does not start in {root} ({' '.join(found.stdout.split())}). It must be run "
        "by root, or by a user who may make user namespaces. If "
        f"{_cache() / 'gazebo11'} is damaged, delete it and run `make setup-gazebo`."
    )


def _cache() -> Path:
    """As in scripts/setup-gazebo.sh."""
    shared = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("VINEYARD_CACHE") or shared / "vineyard-planner").absolute()


def _plugin_source() -> Path:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    checkout = Path(__file__).resolve().parents[4]
    for folder in (checkout, *(Path(prefix) / "share" for prefix in prefixes)):
        if (folder / _SOURCE).is_file():
            return folder / _SOURCE
    raise InputError(
        f"{_SOURCE} was not found. Run from the checkout, or source a workspace that has "
        "vineyard_bringup."
    )


def _compile(gazebo: Gazebo, source: bytes, plugin: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="vineyard-gazebo-") as name:
        folder = Path(name)
        (folder / _SOURCE.name).write_bytes(source)
        built = gazebo.run(folder, ["sh", "-c", _COMPILE])
        require(
            built.returncode == 0,
            f"{_SOURCE} did not compile. It needs g++ and libgazebo-dev.\n{built.stdout[-2000:]}",
        )
        plugin.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(plugin) as file:
            file.write((folder / "a.out").read_bytes())

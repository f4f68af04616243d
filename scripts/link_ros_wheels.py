"""Make the ROS wheels in this virtual environment work with nothing sourced.

As shipped, they restart every Python process to set LD_LIBRARY_PATH, which would slow each
`vineyard` command. Writing the path into the libraries does the same once and for all.
"""

import re
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

import numpy as np

PREFIX = Path(sys.prefix)
SITE = Path(sysconfig.get_path("purelib"))
OVERLAY = PREFIX / "ros"
"""Where scripts/build-messages.sh installs vineyard_msgs."""


def wheel_files() -> list[Path]:
    wheels = (d for d in metadata.distributions() if re.match("ros[-_]", d.metadata["Name"]))
    return [Path(file.locate()).resolve() for wheel in wheels for file in wheel.files or ()]


def link_libraries(files: list[Path]) -> None:
    libraries = [file for file in files if re.search(r"\.so(\.\d\w*)*$", file.name)]
    for library in libraries:
        link = PREFIX / "lib" / library.name
        if library.parent.suffix == ".libs" and not link.is_symlink():
            link.symlink_to(library)
    ours = [library for library in libraries if library.parent.suffix != ".libs"]
    path = f"{PREFIX / 'lib'}:{OVERLAY / 'lib'}"
    patchelf = PREFIX / "bin" / "patchelf"
    # Unlike RUNPATH, RPATH also serves the libraries that a library loads.
    subprocess.run([patchelf, "--force-rpath", "--set-rpath", path, *ours], check=True)


def mend_include_folders(files: list[Path]) -> None:
    """The CMake files name the Python and numpy headers of the machine that built them."""
    for file in files:
        if file.suffix == ".cmake" and "/opt/python/" in (text := file.read_text()):
            for pattern, folder in (
                (r"/opt/python/[^;\"]*/numpy/_?core/include", np.get_include()),
                (r"/opt/python/[^;\"]*/include/python[\d.]+", sysconfig.get_path("include")),
            ):
                text = re.sub(pattern, folder, text)
            file.write_text(text)


if __name__ == "__main__":
    installed = wheel_files()
    link_libraries(installed)
    mend_include_folders(installed)
    (SITE / "ros_wheels_bootstrapper.pth").unlink(missing_ok=True)
    (SITE / "vineyard_msgs.pth").write_text(f"{OVERLAY / SITE.relative_to(PREFIX)}\n")

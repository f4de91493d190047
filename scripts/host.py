"""What this machine offers for the set-up, and ways round what a bare Debian or Ubuntu lacks."""

from __future__ import annotations

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"
OLDEST_PYTHON = (3, 10)
NEWEST_PYTHON_WITH_WHEELS = (3, 14)
OLDEST_GLIBC = (2, 28)


class SetupError(Exception):
    """The set-up cannot go on. The message gives the cause and the remedy."""


def sourced_ros() -> Path | None:
    """Return the prefix of the sourced ROS 2. Wheels in a virtual environment are not one."""
    for entry in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        prefix = Path(entry)
        has_rclpy = (prefix / "share/ament_index/resource_index/packages/rclpy").exists()
        if has_rclpy and not (prefix / "pyvenv.cfg").exists():
            return prefix
    return None


def python_for(ros: Path) -> str:
    """Return the interpreter that a sourced ROS 2 was built for, often not the first on PATH."""
    for python in (os.environ.get("PYTHON"), "/usr/bin/python3", sys.executable):
        if python and shutil.which(python) and _succeeds([python, "-c", "import rclpy"]):
            return python
    raise SetupError(
        f"ROS 2 is sourced from {ros}, but no Python here imports its rclpy. "
        "Set PYTHON to the one it was built for, or use a shell where it is not sourced."
    )


def why_no_wheels() -> str | None:
    """Say why the ROS 2 wheels do not run here, or return None if they do."""
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        return f"its wheels are for Linux x86_64, not {platform.system()} {platform.machine()}"
    library, release = platform.libc_ver()
    if library != "glibc" or tuple(map(int, release.split(".")[:2])) < OLDEST_GLIBC:
        return "its wheels need glibc 2.28 or newer"
    if not OLDEST_PYTHON <= sys.version_info[:2] <= NEWEST_PYTHON_WITH_WHEELS:
        return f"its wheels are for Python 3.10 to 3.14, not {VERSION} (set PYTHON to another)"
    return None


def require_python() -> None:
    """Refuse a Python that is too old for the package."""
    if sys.version_info[:2] < OLDEST_PYTHON:
        raise SetupError(f"This is Python {VERSION}. Set PYTHON to a Python 3.10 or newer.")


def require_build_tools() -> None:
    """Refuse, before anything is downloaded, a machine that cannot compile ddc_msgs."""
    tools = ["make"] + [name for key, name in (("CC", "cc"), ("CXX", "c++")) if not os.getenv(key)]
    missing = [tool for tool in tools if not shutil.which(tool)]
    if missing:
        raise SetupError(
            f"Building ddc_msgs needs {', '.join(missing)}. Run: sudo apt install make g++"
        )


def pip_installer(python: Path, scratch: Path) -> list[str]:
    """Return arguments that make a new virtual environment's Python install pip into itself."""
    if _succeeds([str(python), "-m", "ensurepip", "--version"]):
        return ["-m", "ensurepip", "--default-pip"]
    # Debian and Ubuntu keep ensurepip in a package of its own, but pip runs from its wheel.
    wheels = _unpack("python3-pip-whl", scratch).glob("usr/share/python-wheels/pip-*.whl")
    for wheel in wheels:
        return [str(wheel / "pip"), "install", "--no-index", "--ignore-installed", str(wheel)]
    raise SetupError(
        "Python has no ensurepip. Run: sudo apt update && sudo apt install python3-venv"
    )


def python_headers(python: Path, scratch: Path) -> Path:
    """Return the folder of Python.h: the system's, else a private copy of the distribution's."""
    ask = "import sysconfig; print(sysconfig.get_config_var('INCLUDEPY'))"
    installed = Path(subprocess.check_output([python, "-I", "-c", ask], text=True).strip())
    if (installed / "Python.h").exists():
        return installed
    headers = _unpack(f"lib{installed.name}-dev", scratch) / "usr/include" / installed.name
    # The package's pyconfig.h only forwards to this one, through the system's include path.
    for config in headers.parent.glob(f"*/{installed.name}/pyconfig.h"):
        shutil.copy(config, headers)
        return headers
    raise SetupError(
        "Building ddc_msgs needs Python's headers. "
        f"Run: sudo apt update && sudo apt install {installed.name}-dev"
    )


def _unpack(package: str, folder: Path) -> Path:
    """Unpack one of the distribution's packages into a folder if apt has it. Needs no root."""
    folder.mkdir(parents=True, exist_ok=True)
    if shutil.which("apt-get") and _succeeds(["apt-get", "download", package], folder):
        for archive in folder.glob(f"{package}_*.deb"):
            _succeeds(["dpkg-deb", "--extract", archive.name, "."], folder)
            archive.unlink()
    return folder


def _succeeds(command: list[str], folder: Path | None = None) -> bool:
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False
    )
    return done.returncode == 0

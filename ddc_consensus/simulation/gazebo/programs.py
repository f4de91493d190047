"""Finds Gazebo and a bridge to it, and builds our relay where there is no bridge."""

from __future__ import annotations

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ddc_consensus.errors import InputError

_HERE = Path(__file__).parent
_GET_GAZEBO = (
    "Install Gazebo Harmonic: beside ROS 2 Jazzy with `sudo apt install ros-jazzy-ros-gz`, or as "
    "`gz-sim8` from conda-forge. In a clone, `scripts/with-gazebo` does the latter."
)
_GET_RENDERER = (
    "Install Mesa, which needs no graphics card: on Debian and Ubuntu, `sudo apt install libegl1 "
    "libegl-mesa0 libgl1-mesa-dri`. Or run the team without Gazebo: our own lasers need no EGL."
)
_RENDERER_TIMEOUT = 30


def ros_gz_bridge() -> Path | None:
    """The bridge of a sourced ROS 2, if it has one."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    paths = (Path(prefix, "lib/ros_gz_bridge/parameter_bridge") for prefix in prefixes)
    return next((path for path in paths if path.is_file()), None)


class Gazebo:
    """An installation, by its `gz` command. Its traffic stays on this machine unless told."""

    def __init__(self, command: Path) -> None:
        self.command = command
        self._prefix = prefix = command.parent.parent
        domain = os.environ.get("ROS_DOMAIN_ID") or 0
        defaults = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"ddc_{domain}"}
        self.environment = defaults | dict(os.environ)
        if (prefix / "conda-meta").is_dir():  # Do what activating the environment would.
            self.environment["PATH"] = f"{command.parent}{os.pathsep}{os.environ['PATH']}"
            self.environment.setdefault("OGRE2_RESOURCE_PATH", str(prefix / "lib/OGRE-Next"))

    @classmethod
    def find(cls, *, window: bool = False) -> Gazebo:
        """The Gazebo on PATH."""
        if (command := shutil.which("gz")) is None:
            raise InputError("no_gazebo", f"There is no `gz` command on PATH. {_GET_GAZEBO}")
        displays = (os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY"))
        if window and sys.platform == "linux" and not any(displays):
            raise InputError("argument", "There is no display for Gazebo's window: leave it out.")
        return cls(Path(command).resolve())

    def require_rendering(self) -> None:
        """Refuse to go on if lasers and cameras cannot be rendered without a display."""
        if sys.platform != "linux":
            return
        own = self._prefix / "lib/libEGL.so.1"
        library = own if own.exists() else own.name
        try:
            probe = subprocess.run(
                [sys.executable, "-I", "-S", _HERE / "rendering.py", library],
                env=self.environment,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_RENDERER_TIMEOUT,
                check=False,
            )
        except subprocess.TimeoutExpired:
            cause = f"EGL's driver has not answered in {_RENDERER_TIMEOUT} s"
        else:
            if probe.returncode == 0:
                return
            lines = list(dict.fromkeys(filter(None, probe.stderr.splitlines())))
            if probe.returncode < 0 or not lines:
                lines.append("EGL's driver crashes")
            cause = lines[-1] + "".join(f" ({warning})" for warning in lines[:-1][:1])
        problem = f"Gazebo cannot render the world's lasers or cameras: {cause}"
        raise InputError("no_gazebo", f"{problem}. {_GET_RENDERER}")

    def start(self, *command: str | Path, **streams: Any) -> subprocess.Popen[bytes]:
        """Start a program that does not outlive this process, and that a terminal cannot end."""
        tether = [sys.executable, "-I", "-S", str(_HERE / "tether.py")]
        streams = {"stdin": subprocess.DEVNULL, "stdout": 2} | streams
        return subprocess.Popen(
            [*tether, *command], env=self.environment, start_new_session=True, **streams
        )

    def relay(self, say: Callable[[str], None]) -> Path:
        """Our relay for this installation, built on first use and kept in the user's cache."""
        parts = [*sorted((_HERE / "relay").iterdir()), self.command]
        libraries = sorted(self._prefix.glob("lib/**/libgz-transport13.so.*.*"))
        identity = repr([self._prefix, libraries, *(path.read_bytes() for path in parts)])
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ddc_consensus")
        program = cache / f"relay-{hashlib.sha256(identity.encode()).hexdigest()[:16]}"
        if not program.exists():
            say(
                "building a relay to Gazebo, as `ros_gz_bridge` is not installed. This happens "
                "once, and takes up to a minute"
            )
            try:
                self._build(program)
            except (OSError, subprocess.CalledProcessError) as error:
                output = getattr(error, "output", None) or str(error)
                raise InputError(
                    "no_gazebo",
                    f"{output[-1500:].strip()}\nThe relay to Gazebo cannot be built in {cache}. It "
                    "needs CMake, a C++ compiler and Harmonic's headers. Install them, or the ROS "
                    "package `ros_gz_bridge`.",
                ) from None
        return program

    def _build(self, program: Path) -> None:
        program.parent.mkdir(parents=True, exist_ok=True)
        cmake = shutil.which("cmake") or "cmake"
        # Libraries from conda need its C++ library, which is newer than the system's.
        link = f'-DCMAKE_EXE_LINKER_FLAGS="-L{self._prefix}/lib" "-Wl,-rpath,{self._prefix}/lib"'
        with tempfile.TemporaryDirectory(dir=program.parent) as folder:
            configure = ["-S", _HERE / "relay", "-B", folder, f"-DCMAKE_PREFIX_PATH={self._prefix}"]
            for arguments in [*configure, link], ["--build", folder]:
                subprocess.check_output(
                    [cmake, *map(str, arguments)],
                    env=self.environment,
                    stderr=subprocess.STDOUT,
                    text=True,
                    errors="replace",
                )
            Path(folder, "relay").replace(program)

"""Prepares an environment under .envs/ and replaces itself with a command run in it.

This is the body of `with-ros` and `without-ros`. It uses the standard library alone. Each step
writes a stamp of its inputs last, so a finished step is skipped and an interrupted one redone.
"""

from __future__ import annotations

import fcntl
import hashlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import host
from host import SetupError

ROOT = Path(__file__).resolve().parent.parent
REQUIREMENTS = ROOT / "requirements"
PACKAGE = "ddc_consensus"
NODES = ("plant", "robot", "driver", "monitor", "pilot", "gazebo")
SETUP_FAILED, CANNOT_RUN, NOT_FOUND = 125, 126, 127  # As env(1) has them.
LOG_LINES_SHOWN = 25


class Environment:
    """A virtual environment, the built messages, and a prefix that points at the checkout."""

    def __init__(self, with_ros: bool) -> None:
        self.with_ros = with_ros
        self.ros = host.sourced_ros() if with_ros else None
        self.wheels = with_ros and not self.ros
        if self.ros:
            name = f"ros-{digest([str(self.ros)])}"
        else:
            name = f"{'wheels' if with_ros else 'plain'}-{host.VERSION}"
        self.folder = ROOT / ".envs" / name
        self.venv = self.folder / "venv"
        self.python = self.venv / "bin" / "python"
        self.checkout = self.folder / "checkout"
        self.log = self.folder / "setup.log"
        package = ROOT / "ddc_msgs"
        sources = [package / "package.xml", package / "CMakeLists.txt", *package.glob("msg/*.msg")]
        if self.wheels:
            sources.append(REQUIREMENTS / "pins.txt")
        # A folder for each version of the messages: a rebuild leaves running nodes alone.
        self.messages = self.venv / "ddc_msgs" / digest(sorted(sources))

    def prepare(self) -> None:
        """Bring everything up to date, one caller at a time."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with (self.folder / "lock").open("w") as self._lock:
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if self.log.exists():
                    say("Waiting for a set-up that is under way")
                fcntl.flock(self._lock, fcntl.LOCK_EX)
            self.log.unlink(missing_ok=True)
            self._create_venv()
            self._install_packages()
            if self.with_ros:
                self._build_messages()
            self._link_checkout()
            self.log.unlink(missing_ok=True)

    def variables(self) -> dict[str, str]:
        """Return the caller's environment variables with ours in front."""
        variables = self._build_variables()
        prepend(variables, "PATH", self.checkout / "bin")
        # Neither launch/ nor ddc_msgs/ has an __init__.py, so the real packages win over them.
        prepend(variables, "PYTHONPATH", ROOT)
        if self.with_ros:
            prepend(variables, "PYTHONPATH", self.messages / "python")
            prepend(variables, "LD_LIBRARY_PATH", self.messages / "lib")
            prepend(variables, "AMENT_PREFIX_PATH", self.messages)
            prepend(variables, "AMENT_PREFIX_PATH", self.checkout)
        return variables

    def _build_variables(self) -> dict[str, str]:
        variables = dict(os.environ, VIRTUAL_ENV=str(self.venv))
        variables.pop("PYTHONHOME", None)
        prepend(variables, "PATH", self.venv / "bin")
        if self.wheels:
            # Inherited from another environment, this would keep the wheels' libraries hidden.
            variables.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None)
            prepend(variables, "AMENT_PREFIX_PATH", self.venv)
            prepend(variables, "CMAKE_PREFIX_PATH", self.venv)
            prepend(variables, "CMAKE_INCLUDE_PATH", self.venv / "headers")
        return variables

    def _create_venv(self) -> None:
        stamp = self.venv / "created"
        # A virtual environment holds its own path, so a checkout that has moved needs a new one.
        if self.python.exists() and holds(stamp, str(ROOT)):
            return
        if self.with_ros:
            host.require_build_tools()
        with stamped(stamp, str(ROOT)):
            say(f"Creating {self.folder}. This happens once, and takes a minute or two")
            if self.ros:
                create = [host.python_for(self.ros), "-m", "venv", "--system-site-packages"]
            else:
                create = [str(Path(sys.executable).resolve()), "-m", "venv"]
            self._run([*create, "--clear", "--without-pip", self.venv])
            self._run([self.python, *host.pip_installer(self.python, self.venv / "debian")])
            if self.with_ros:
                headers = host.python_headers(self.python, self.venv / "debian")
                (self.venv / "headers").symlink_to(headers)

    def _install_packages(self) -> None:
        lists = dict.fromkeys(["runtime.txt", "console.txt", "tools.txt"], "requirement")
        if self.wheels:
            lists |= {"ros-wheels.txt": "requirement", "pins.txt": "constraint"}
        elif self.ros:
            lists |= {"sourced-ros.txt": "constraint"}
        stamp = self.venv / "installed"
        wanted = digest(REQUIREMENTS / name for name in lists)
        if holds(stamp, wanted):
            return
        with stamped(stamp, wanted):
            say(f"Installing Python packages{' and ROS 2' if self.wheels else ''}")
            arguments = ["--prefer-binary", *(f"--{kind}={name}" for name, kind in lists.items())]
            self._run([self.python, "-m", "pip", "install", *arguments], folder=REQUIREMENTS)
            if self.wheels:
                self._mend_wheels()

    def _mend_wheels(self) -> None:
        """Replace the include folders of the machine that built the wheels with ours."""
        numpy = next(self.venv.glob("lib/python*/site-packages/numpy/_core/include"))
        folders = f'"{self.venv / "headers"};{numpy}"'
        for export in self.venv.glob("share/*/cmake/*.cmake"):
            text = export.read_text(encoding="utf-8")
            mended = re.sub(r'"/opt/python/[^"]*"', lambda _: folders, text)
            if mended != text:
                export.write_text(mended, encoding="utf-8")

    def _build_messages(self) -> None:
        stamp = self.messages / "built"
        if holds(stamp, self.messages.name):
            return
        with stamped(stamp, self.messages.name):
            say("Building ddc_msgs")
            shutil.rmtree(self.messages, ignore_errors=True)
            build = self.messages / "build"
            settings = {
                "BUILD_TESTING": "OFF",
                "CMAKE_INSTALL_PREFIX": self.messages,
                "PYTHON_INSTALL_DIR": "python",
                "PYTHON_EXECUTABLE": self.python,
                "Python3_EXECUTABLE": self.python,
                "Python3_INCLUDE_DIR": (self.venv / "headers").resolve(),
            }
            definitions = [f"-D{key}={value}" for key, value in settings.items()]
            self._run(["cmake", "-S", ROOT / "ddc_msgs", "-B", build, *definitions])
            self._run(["cmake", "--build", build, "--parallel", str(min(os.cpu_count() or 1, 8))])
            self._run(["cmake", "--install", build])
            shutil.rmtree(build)

    def _link_checkout(self) -> None:
        """Lay out what colcon would install, as links and launchers into the checkout."""
        stamp = self.checkout / "linked"
        # One link for each launch file, as `ros2 launch` does not look into a linked folder.
        shared = ["package.xml", "config"]
        shared += sorted(f"launch/{path.name}" for path in ROOT.glob("launch/*.launch.py"))
        wanted = digest([str(ROOT), Path(__file__), *shared])
        if holds(stamp, wanted):
            return
        with stamped(stamp, wanted):
            shutil.rmtree(self.checkout, ignore_errors=True)
            links = {f"share/{PACKAGE}/{n}": n for n in shared}
            links[f"share/ament_index/resource_index/packages/{PACKAGE}"] = f"resource/{PACKAGE}"
            for link, target in links.items():
                (self.checkout / link).parent.mkdir(parents=True, exist_ok=True)
                (self.checkout / link).symlink_to(ROOT / target)
            for path in ("bin/ddc", f"lib/{PACKAGE}/ddc"):
                self._write_launcher(path, f"{PACKAGE}.cli.main", "main")
            for node in NODES:
                self._write_launcher(f"lib/{PACKAGE}/{node}", f"{PACKAGE}.nodes.main", node)
            if self.ros and shutil.which("ros2"):
                # Launch files import this package, so `ros2` must run on our Python too.
                self._write_launcher("bin/ros2", "ros2cli.cli", "main")

    def _write_launcher(self, path: str, module: str, function: str) -> None:
        # Both a shell script and a Python one, since a #! line cannot hold a path with spaces.
        launcher = self.checkout / path
        launcher.parent.mkdir(parents=True, exist_ok=True)
        launcher.write_text(
            f"#!/bin/sh\n'''exec' {shlex.quote(str(self.python))} \"$0\" \"$@\"\n' '''\n"
            f"from {module} import {function}\n\n"
            f"if __name__ == '__main__':\n    raise SystemExit({function}())\n",
            encoding="utf-8",
        )
        launcher.chmod(0o755)

    def _run(self, command: list[str | Path], folder: Path | None = None) -> None:
        """Run one set-up command into the log. It keeps the lock even if we are killed."""
        variables = self._build_variables()
        for name in ("MAKEFLAGS", "DESTDIR") + (() if self.ros else ("PYTHONPATH",)):
            variables.pop(name, None)
        with self.log.open("ab") as log:
            done = subprocess.run(
                command,
                cwd=folder or self.folder,
                env=variables,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[self._lock.fileno()],
                check=False,
            )
        if done.returncode:
            lines = self.log.read_text(encoding="utf-8", errors="replace").splitlines()
            print(*lines[-LOG_LINES_SHOWN:], sep="\n", file=sys.stderr)
            raise SetupError(
                f"`{shlex.join(map(str, command))}` failed; all of its output is in {self.log}. "
                "Mend the cause and run the same command again."
            )


def digest(inputs: Iterable[str | Path]) -> str:
    """Hash strings, and the names and contents of files."""
    parts = [(item.name, item.read_bytes()) if isinstance(item, Path) else item for item in inputs]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def holds(stamp: Path, wanted: str) -> bool:
    """Tell whether a step has been finished with these inputs."""
    return stamp.exists() and stamp.read_text(encoding="utf-8") == wanted


@contextmanager
def stamped(stamp: Path, wanted: str) -> Iterator[None]:
    """Keep a step's stamp away until the step has succeeded."""
    stamp.unlink(missing_ok=True)
    yield
    stamp.write_text(wanted, encoding="utf-8")


def prepend(variables: dict[str, str], name: str, folder: Path) -> None:
    """Put a folder first in a search path, once."""
    rest = [e for e in variables.get(name, "").split(os.pathsep) if e and e != str(folder)]
    variables[name] = os.pathsep.join([str(folder), *rest])


def say(message: str) -> None:
    """Report on standard error: standard output belongs to the command."""
    print(f"{sys.argv[1]}: {message}", file=sys.stderr, flush=True)


def become(command: list[str], variables: dict[str, str]) -> int:
    """Replace this process with the command, or return the status for failing to."""
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    try:
        os.execvpe(command[0], command, variables)
    except OSError as error:
        say(f"Cannot run {command[0]}: {error.strerror}.")
        if command[0] == "ros2":
            say("The wheels have no `ros2` command. Use `ddc run`, or source a ROS 2 install.")
        return NOT_FOUND if isinstance(error, FileNotFoundError) else CANNOT_RUN


def main(script: str, command: list[str]) -> int:
    """Run `with-ros` or `without-ros`. Returns only if the command is not run."""
    with_ros = script == "with-ros"
    if not command or not command[0] or command[0] in ("-h", "--help"):
        say(f"Usage: scripts/{script} COMMAND [ARGUMENT...]")
        return 0 if command and command[0] else 2
    reason = host.why_no_wheels() if with_ros and not host.sourced_ros() else None
    if reason:
        say(f"No ROS 2 is sourced, and {reason}. Use scripts/without-ros for all but `ddc run`.")
        return SETUP_FAILED
    if command == ["--available"]:
        return 0
    try:
        host.require_python()
        environment = Environment(with_ros)
        environment.prepare()
    except (SetupError, OSError) as error:
        say(str(error))
        return SETUP_FAILED
    except KeyboardInterrupt:
        say("Interrupted. The next call finishes the set-up.")
        return 128 + signal.SIGINT
    return become(command, environment.variables())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))

"""The ways to install: pip, colcon and scripts/with-ros. Nothing here downloads anything."""

import ast
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = "ddc_consensus"
WITH_ROS = ROOT / "scripts" / "with-ros"
NODES = {"plant", "robot", "driver", "monitor", "pilot", "gazebo"}
FOLDERS = ["config", PACKAGE, "ddc_msgs", "launch", "requirements", "resource", "scripts"]
FILES = [
    *("LICENSE", "MANIFEST.in", "colcon_defaults.yaml", "package.xml"),
    *("pyproject.toml", "setup.cfg", "setup.py"),
]
ROSDEP_KEYS = {
    "clarabel": "python3-cvxpy-pip",
    "markupsafe": "python3-jinja2",
    "osqp": "python3-cvxpy-pip",
    "pillow": "python3-pil",
    "pyyaml": "python3-yaml",
    "rosbags": "python3-rosbags-pip",
}
PIP_NAMES = {"PIL": "pillow", "yaml": "pyyaml"}
DEADLINE = 600

under_with_ros = pytest.mark.skipif(
    ROOT / ".envs" not in Path(sys.prefix).parents or not find_spec("rclpy"),
    reason="not run under scripts/with-ros, which would have to download its environment",
)
needs_colcon = pytest.mark.skipif(
    not (find_spec("rclpy") and shutil.which("colcon")), reason="needs ROS 2 and colcon"
)
needs_no_spaces = pytest.mark.skipif(
    " " in sys.executable, reason="colcon's scripts cannot take a path with spaces"
)


def run(*command, status=0, **options):
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=DEADLINE, check=False, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def pip(*arguments):
    offline = ["--no-build-isolation", "--no-deps", "--no-index", "--no-cache-dir"]
    run(sys.executable, "-m", "pip", *arguments, *offline, env=away_from_the_checkout())


def away_from_the_checkout(*first):
    """Return environment variables under which the checkout cannot be imported."""
    entries = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    others = [entry for entry in entries if not (Path(entry) / PACKAGE).exists()]
    return dict(os.environ, PYTHONPATH=os.pathsep.join([*map(str, first), *others]))


def files_in(folder):
    paths = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {str(path.relative_to(folder)) for path in paths if path.is_file()}


def imported_libraries():
    names = set()
    for path in [*(ROOT / PACKAGE).rglob("*.py"), *(ROOT / "launch").glob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.split(".")[0] for name in names} - sys.stdlib_module_names - {PACKAGE}


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path / "clone"
    for name in FOLDERS:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in FILES:
        shutil.copy(ROOT / name, folder)
    return folder


def as_wheel(clone):
    """Go through a source archive, as `python -m build` does."""
    run(sys.executable, "setup.py", "sdist", cwd=clone)
    pip("wheel", "--wheel-dir", clone / "dist", *clone.glob("dist/*.tar.gz"))
    return next(clone.glob("dist/*.whl"))


def as_git_url(clone):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    alone = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in ["init"], ["add", "."], ["commit", "--message=All"]:
        run(*git, *arguments, cwd=clone, env=alone)
    return f"git+{clone.as_uri()}"


@pytest.mark.slow
@pytest.mark.sweep(source=[as_wheel])
@pytest.mark.parametrize("source", [as_wheel, as_git_url])
def test_pip_gives_a_ddc_that_simulates_the_five_followers(source, clone, tmp_path):
    target = tmp_path / "target"
    pip("install", "--target", target, source(clone))

    assert files_in(target / PACKAGE) == files_in(clone / PACKAGE)
    assert files_in(target / "bin") == {"ddc"}
    shutil.rmtree(clone)
    team = target / "share" / PACKAGE / "config" / "five_followers.yaml"
    command = [target / "bin" / "ddc", "simulate", team, "--json"]
    outcome = json.loads(run(*command, cwd=tmp_path, env=away_from_the_checkout(target)).stdout)
    assert outcome["certified"]
    assert outcome["converged"]


@pytest.mark.ros
@pytest.mark.slow
@needs_colcon
@needs_no_spaces
def test_colcon_finds_both_packages_and_installs_ddc_and_the_nodes(clone):
    """With the messages left uncompiled, which is most of a whole build."""
    (clone / "ddc_msgs" / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.15)\n"
        "project(ddc_msgs NONE)\n"
        "install(DIRECTORY msg DESTINATION share/ddc_msgs)\n"
    )
    variables = away_from_the_checkout()
    variables.pop("MAKEFLAGS", None)
    run("colcon", "build", cwd=clone, env=variables)

    assert (clone / "install" / "ddc_msgs" / "share" / "ddc_msgs" / "msg" / "State.msg").exists()
    prefix = clone / "install" / PACKAGE
    assert files_in(prefix / "bin") == {"ddc"}
    assert files_in(prefix / "lib" / PACKAGE) == {"ddc", *NODES}
    for folder in "launch", "config":
        assert files_in(prefix / "share" / PACKAGE / folder) == files_in(clone / folder)


@pytest.mark.acceptance
@pytest.mark.ros
@pytest.mark.slow
@needs_colcon
@needs_no_spaces
def test_plain_colcon_build_gives_both_packages_and_ddc_on_the_path(clone, tmp_path):
    variables = away_from_the_checkout()
    variables.pop("MAKEFLAGS", None)
    run("colcon", "build", cwd=clone, env=variables)

    def sourced(*command):
        script = '. "$0"/install/local_setup.bash && exec "$@"'
        return run("bash", "-c", script, clone, *command, cwd=tmp_path, env=variables).stdout

    prefix = clone / "install" / PACKAGE
    share = prefix / "share" / PACKAGE
    assert sourced("sh", "-c", "command -v ddc").strip() == str(prefix / "bin" / "ddc")
    assert "f1" in sourced("ddc", "check", share / "config" / "five_followers.yaml")
    where = "import ddc_msgs.msg as m; m.State.__import_type_support__(); print(m.__file__)"
    assert sourced(sys.executable, "-c", where).startswith(str(clone / "install" / "ddc_msgs"))
    assert files_in(prefix / "lib" / PACKAGE) == {"ddc", *NODES}
    for folder in "launch", "config":
        assert files_in(share / folder) == files_in(clone / folder)


def test_every_imported_library_is_declared_for_pip_or_rosdep():
    lists = (ROOT / "requirements" / name for name in ("runtime.txt", "console.txt"))
    lines = "".join(path.read_text(encoding="utf-8") for path in lists)
    required = set(re.findall(r"^[a-z0-9]+", lines, flags=re.MULTILINE))
    keys = {key.text for key in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}

    imported = {PIP_NAMES.get(name, name.lower()) for name in imported_libraries()}
    assert imported - required - keys == set()
    assert {ROSDEP_KEYS.get(name, f"python3-{name}") for name in required} - keys == set()


def test_both_packages_have_one_version():
    manifests = ROOT / "package.xml", ROOT / "ddc_msgs" / "package.xml"
    assert len({ElementTree.parse(path).findtext("version") for path in manifests}) == 1


def test_no_two_test_files_share_a_name():
    # Where ROS 2 is installed, launch_testing's plugin imports each one by its bare name.
    names = Counter(path.name for path in (ROOT / "test").rglob("test_*.py"))
    assert [name for name, count in names.items() if count > 1] == []


@under_with_ros
def test_with_ros_runs_the_checkout_from_any_folder_and_adds_no_output(tmp_path):
    code = (
        f"import os, sys, rclpy, {PACKAGE}; from ddc_msgs.msg import State;"
        f"print({PACKAGE}.__path__[0], os.getcwd(), *sys.argv[1:], input(), sep='|'); sys.exit(7)"
    )
    command = [WITH_ROS, "python", "-c", code, "two words", ""]
    done = run(*command, status=7, cwd=tmp_path, env=away_from_the_checkout(), input="typed")
    assert done.stdout == f"{ROOT / PACKAGE}|{tmp_path}|two words||typed\n"


@under_with_ros
def test_with_ros_becomes_the_command_so_that_signals_reach_it():
    command = [WITH_ROS, "sh", "-c", "echo $$; read line"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert int(process.stdout.readline()) == process.pid
        process.terminate()
        assert process.wait(DEADLINE) == -signal.SIGTERM


@under_with_ros
def test_with_ros_names_a_command_that_does_not_exist():
    assert "no-such-command" in run(WITH_ROS, "no-such-command", status=127).stderr


def test_a_changed_message_is_built_afresh_in_a_folder_of_its_own(clone):
    def folder():
        code = "import environment; print(environment.Environment(True).messages)"
        return run(sys.executable, "-c", code, cwd=clone / "scripts").stdout

    before = folder()
    assert folder() == before
    with (clone / "ddc_msgs" / "msg" / "State.msg").open("a", encoding="utf-8") as message:
        message.write("bool added\n")
    assert folder() != before


@pytest.mark.skipif(not shutil.which("linux32"), reason="needs linux32 to pose as another machine")
def test_with_ros_refuses_at_once_on_a_machine_that_has_no_wheels(clone):
    variables = {"PATH": os.environ["PATH"], "PYTHON": sys.executable}
    variables["LD_LIBRARY_PATH"] = os.environ.get("LD_LIBRARY_PATH", "")
    done = run("linux32", clone / "scripts" / "with-ros", "true", status=125, env=variables)
    assert "wheels are for Linux x86_64" in done.stderr
    assert done.stdout == ""
    assert not (clone / ".envs").exists()

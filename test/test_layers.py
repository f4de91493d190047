"""The architecture, read from the source: who may import whom, and what control code may touch."""

import ast
import graphlib
import re
import subprocess
import sys
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = "ddc_consensus"
# A part imports from its own layer, without cycles, and from those below.
LAYERS = [
    {"errors", "text", "threads"},
    {"learning"},
    {"team"},
    {"logs"},
    {"consensus"},
    {"formations"},
    {"avoidance"},
    {"vehicles"},
    {"revisions"},
    {"robot"},
    {"monitoring"},
    {"runs"},
    {"simulation"},
    {"report"},
    {"console"},
    {"nodes"},
    {"api", "cli"},
    {"__init__", "__main__"},
]
# What a robot and its driver run on: time and samples are arguments.
CONTROL = {"consensus", "formations", "avoidance", "vehicles", "revisions", "robot", "monitoring"}
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer}
ROS = ("rcl", "rmw", "rosidl", "ament", "launch", "tf2", "builtin_interfaces")
PURE_LIBRARIES = {
    *(
        "__future__",
        "abc",
        "bisect",
        "cmath",
        "collections",
        "contextlib",
        "copy",
        "dataclasses",
        "enum",
    ),
    *("functools", "hashlib", "heapq", "itertools", "math", "operator", "typing", "zlib"),
    *("numpy", "osqp", "scipy", PACKAGE),
}
FILE_CALLS = {
    *("open", "print", "input", "read_text", "read_bytes", "write_text", "write_bytes"),
    *("load", "loadtxt", "genfromtxt", "fromfile", "save", "savez", "savetxt", "tofile"),
    "load_team",
}


def imports(tree, package):
    """Yield the full name of everything a module imports, inside functions too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


class Module:
    def __init__(self, path):
        relative = path.relative_to(ROOT)
        self.name = str(relative)
        self.part = relative.with_suffix("").parts[1]
        self.tree = ast.parse(path.read_text(encoding="utf-8"))
        names = [name.split(".") for name in imports(self.tree, ".".join(relative.parts[:-1]))]
        self.libraries = {name[0] for name in names}
        self.imports_planar = any(name[1:3] == ["vehicles", "planar"] for name in names)
        inside = {name[1] if name[1:] else "__init__" for name in names if name[0] == PACKAGE}
        self.parts = {part if part in HEIGHT else "__init__" for part in inside} - {self.part}


@pytest.fixture(scope="module")
def modules():
    return [Module(path) for path in sorted((ROOT / PACKAGE).rglob("*.py"))]


def test_every_way_of_writing_an_import_is_seen():
    source = "import a.b\nfrom .. import cli\ndef f():\n    from .laws import c\n"
    found = set(imports(ast.parse(source), f"{PACKAGE}.control"))
    assert found == {"a.b", f"{PACKAGE}.cli", f"{PACKAGE}.control.laws.c"}


def test_every_part_of_the_package_has_a_layer(modules):
    assert {module.part for module in modules} == set(HEIGHT)


def test_no_module_imports_from_a_layer_above_its_own(modules):
    upward = [(m.name, part) for m in modules for part in m.parts if HEIGHT[part] > HEIGHT[m.part]]
    assert upward == []


def test_the_parts_import_each_other_without_a_cycle(modules):
    graph = graphlib.TopologicalSorter()
    for module in modules:
        graph.add(module.part, *module.parts)
    order = list(graph.static_order())  # Raises CycleError, which names the cycle.
    assert order.index("robot") < order.index("simulation")


def test_only_nodes_imports_ros(modules):
    def is_ros(library):
        return library.startswith(ROS) or library.endswith(("_msgs", "_srvs"))

    users = [m for m in modules if any(map(is_ros, m.libraries))]
    assert [m.name for m in users if m.part != "nodes"] == []
    assert users, "nodes/ must be seen to import ROS"


def test_only_what_adapts_a_wheeled_base_knows_of_the_plane(modules):
    users = {m.name.removeprefix(f"{PACKAGE}/") for m in modules if m.imports_planar}
    outside = {name for name in users if not name.startswith(("vehicles/planar/", "nodes/"))}
    assert outside == {"vehicles/kinds.py", "simulation/unicycle.py"}


def test_nothing_in_robot_or_consensus_names_a_kind_of_vehicle(modules):
    kinds = r"(?i)\bbases?\b|drone|rotor|copter|diff_drive|holonomic|wheel|unicycle|px4|ardupilot"
    paths = [ROOT / module.name for module in modules if module.part in ("robot", "consensus")]
    assert paths
    assert [path.name for path in paths if re.search(kinds, path.read_text(encoding="utf-8"))] == []


def test_no_vector_is_a_complex_number_outside_the_planar_vehicles(modules):
    def is_complex(node):
        literal = isinstance(node, ast.Constant) and isinstance(node.value, complex)
        return literal or (isinstance(node, ast.Name) and node.id == "complex")

    steering = [m for m in modules if m.part in CONTROL | {"simulation"}]
    users = [m.name for m in steering if any(map(is_complex, ast.walk(m.tree)))]
    assert users
    assert [name for name in users if "/vehicles/planar/" not in name] == []


def test_no_folder_has_more_than_a_dozen_source_files(modules):
    paths = [Path(module.name) for module in modules]
    counts = Counter(str(path.parent) for path in paths if path.name != "__init__.py")
    assert {folder: count for folder, count in counts.items() if count > 12} == {}


def test_control_imports_no_clock_socket_or_file(modules):
    strays = {m.name: m.libraries - PURE_LIBRARIES for m in modules if m.part in CONTROL}
    assert strays
    assert {name: libraries for name, libraries in strays.items() if libraries} == {}


def test_control_calls_nothing_that_reads_or_writes(modules):
    calls = [
        f"{module.name}:{node.lineno}"
        for module in modules
        if module.part in CONTROL
        for node in ast.walk(module.tree)
        if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in FILE_CALLS
    ]
    assert calls == []


def test_the_api_and_every_command_load_without_ros_or_a_heavy_library():
    paths = (ROOT / PACKAGE / "cli").rglob("[!_]*.py")
    commands = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths]
    code = f"import sys, {PACKAGE}.api, {', '.join(commands)}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert {"cvxpy", "matplotlib", "osqp", "rclpy", "rosbags"} & set(loaded) == set()

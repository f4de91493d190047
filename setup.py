"""Builds ddc_consensus for colcon (with the node executables) and for pip (`ddc` alone)."""

import sys
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

PACKAGE = "ddc_consensus"
NODES = ("plant", "robot", "driver", "monitor", "pilot", "gazebo")
ROOT = Path(__file__).parent


def files(folder: str, pattern: str) -> list[str]:
    """List a folder's matching files, relative to the root as setuptools wants them."""
    return sorted(f"{folder}/{p.name}" for p in (ROOT / folder).glob(pattern) if p.is_file())


def requirements(name: str) -> list[str]:
    """Read one file of requirements/."""
    lines = (ROOT / "requirements" / name).read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


manifest = ElementTree.parse(ROOT / "package.xml")
console_scripts = [f"ddc = {PACKAGE}.cli.main:main"]
data_files = [
    ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
    (f"share/{PACKAGE}", ["package.xml"]),
    (f"share/{PACKAGE}/launch", files("launch", "*.launch.py")),
    (f"share/{PACKAGE}/config", files("config", "*")),
]

# pip ignores setup.cfg's script folder, and would put `plant` and `robot` on the user's PATH.
if not {"bdist_wheel", "dist_info", "editable_wheel"} & set(sys.argv):
    console_scripts += [f"{node} = {PACKAGE}.nodes.main:{node}" for node in NODES]
    data_files.append(("bin", ["resource/ddc"]))

setup(
    name=PACKAGE,
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    maintainer=manifest.findtext("maintainer"),
    maintainer_email=manifest.find("maintainer").get("email"),
    license=manifest.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={
        PACKAGE: ["py.typed"],
        f"{PACKAGE}.console": ["assets/*"],
        f"{PACKAGE}.report": ["*.css", "*.html", "*.js", "*/*.css", "*/*.html", "*/*.js"],
        f"{PACKAGE}.simulation.gazebo": ["*.sdf", "relay/*"],
    },
    data_files=data_files,
    install_requires=requirements("runtime.txt"),
    extras_require={"console": requirements("console.txt"), "test": ["pytest"]},
    entry_points={"console_scripts": console_scripts},
    zip_safe=False,
)

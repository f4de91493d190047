"""What comes with the package: its manifest, and the example teams, found by their bare names."""

import os
from difflib import get_close_matches
from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

from ddc_consensus.errors import TeamFileError
from ddc_consensus.text import printable

_PACKAGE = Path(__file__).parents[1]


def share_folder() -> Path | None:
    """Where `package.xml` and `config/` are: the clone, or the `share/` of pip or colcon."""
    folders = [_PACKAGE.resolve().parent]
    for package in _PACKAGE.absolute(), _PACKAGE.resolve():
        folders += [prefix / "share" / _PACKAGE.name for prefix in package.parents]
    return next((each for each in folders if os.path.isfile(each / "package.xml")), None)


def version() -> str:
    """The package's version, from its manifest or else from what its installer noted."""
    if share := share_folder():
        return ElementTree.parse(share / "package.xml").findtext("version", "unknown")
    try:
        return metadata.version(_PACKAGE.name)
    except metadata.PackageNotFoundError:
        return "unknown"


def examples() -> dict[str, Path]:
    """Each example's name and file."""
    share = share_folder()
    return {path.stem: path for path in sorted(share.glob("config/*.yaml"))} if share else {}


def is_example(path: Path) -> bool:
    """Whether a team file is one of the examples."""
    return any(path.resolve() == example.resolve() for example in examples().values())


def find_team_file(given: str) -> Path:
    """The file that a user means. A bare name is an example's only if no file here has it."""
    if os.sep in given or given in ("", ".", ".."):
        return Path(given)
    for name in given, f"{given}.yaml", f"{given}.yml":
        if os.path.lexists(name) and not os.path.isdir(name):
            return Path(name)
    known = examples()
    if example := known.get(given.removesuffix(".yaml")):
        return example
    if os.path.isdir(given):
        return Path(given)
    choices = [*sorted(path.name for path in Path().glob("*.y*ml")), *known]
    near = "".join(
        f" Did you mean `{name}`?" for name in get_close_matches(given[:100], choices, 1)
    )
    listed = f", or the name of an example: {', '.join(known)}" * bool(known)
    sentence = f"{given} does not exist.{near} Give the path of a team file{listed}."
    raise TeamFileError("unreadable", printable(sentence))


def which_file(given: str, found: Path) -> list[str]:
    """The line that names the file, unless it is the one that was typed."""
    if found == Path(given):
        return []
    return [f"using {found}" if found.parent == Path() else f"using the example {found}"]

"""A Nav2 map, which is a YAML file and an image, as rectangles.

A wall is a cell to which `nav2_map_server` gives the value 100, by its rules from Jazzy on.
"""

import contextlib
import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ddc_consensus.errors import TeamFileError
from ddc_consensus.team.file.document import Mistake, Node, decode, parse_document, quote, suggest
from ddc_consensus.team.file.kinds import Array, Choice, Flag, Number, Numbers, Text
from ddc_consensus.team.file.sections import Section, setting
from ddc_consensus.team.world.cells import Cells, Spans, merge_cells
from ddc_consensus.team.world.image import SHRINK, read_image

MAX_MAP_BYTES = 2**20
MAX_RECTANGLES = 50_000

_IMAGE = re.compile(rb"P[1-7]\s|\x89PNG|BM....\0\0\0\0|\xff\xd8\xff|GIF8|II\*\0|MM\0\*", re.DOTALL)
_OCCUPIED = 100
_NAME_IT = "Name the YAML file of a Nav2 map, which has `image`, `resolution` and `origin`."


class _Negate(Flag):
    noun = "`0`, `1`, `true` or `false`"

    def read(self, node: Node) -> bool:
        return node.value == "1" if node.value in ("0", "1") else super().read(node)


@dataclass(frozen=True, kw_only=True)
class _Map:
    image: str = setting(Text("the path of an image"), "Relative to this file.")
    resolution: float = setting(Number(1e-4, 100), "Metres a pixel.")
    origin: tuple[float, ...] = setting(Numbers("`[x, y, yaw]`", 3), "Of the lower left corner.")
    negate: bool = setting(_Negate(), "Whether white is occupied, rather than black.")
    occupied_thresh: float = setting(Number(0, 1), "The darkness from which a cell is occupied.")
    free_thresh: float = setting(Number(0, 1), "The darkness up to which it is free.")
    mode: str = setting(Choice(("trinary", "scale", "raw")), "What shades mean.", "trinary")


_MAP = Section(_Map)


def read_map(path: Path) -> Array:
    """The occupied cells, as rows of ``World.boxes``. Raises TeamFileError."""
    try:
        root = parse_document(decode(_read(path), path))
        entry = _entry(root)
        return _placed(_walls(entry, root.find("image").line, path.parent), entry)
    except Mistake as mistake:
        raise TeamFileError(mistake.code, f"{path}, line {mistake.line}: {mistake}") from None


def _read(path: Path) -> bytes:
    if problem := _absence(path, (".yaml", ".yml"), _NAME_IT):
        raise TeamFileError("unreadable", problem)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_MAP_BYTES + 1)
    except OSError as error:
        raise TeamFileError("unreadable", f"{path} cannot be read: {error.strerror}.") from None
    if _IMAGE.match(data):
        beside = path.with_suffix(".yaml")
        found = beside != path and os.path.isfile(beside)
        remedy = f"Name {quote(beside.name)} in its place." if found else _NAME_IT
        raise TeamFileError("format", f"{path} is an image, which has no scale or place. {remedy}")
    if len(data) > MAX_MAP_BYTES:
        limit = f"the limit of {MAX_MAP_BYTES >> 20} MiB for a map's YAML file"
        raise TeamFileError("limit", f"{path} is larger than {limit}. {_NAME_IT}")
    return data


def _absence(path: Path, suffixes: tuple[str, ...], remedy: str) -> str:
    """Why there is no file at ``path``, and what to do; empty if there is one."""
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        with contextlib.suppress(OSError):
            others = (p for p in path.parent.iterdir() if p.suffix.lower() in suffixes)
            hint = suggest(path.name, sorted(p.name for p in others if p != path))
            if hint.endswith("?"):
                remedy = f"{hint} {remedy}"
        return f"{path} does not exist. {remedy}"
    except (OSError, ValueError) as error:
        return f"{path} cannot be read: {getattr(error, 'strerror', error)}. {remedy}"
    kind = "a folder" if path.is_dir() else "no ordinary file"
    return "" if path.is_file() else f"{path} is {kind}. {remedy}"


def _entry(root: Node) -> _Map:
    """Nav2 passes over the keys that it does not know."""
    given = root.value if isinstance(root.value, dict) else {}
    if not (known := {key: node for key, node in given.items() if key in _MAP.settings}):
        raise root.wrong("syntax", f"is {'empty' if root.is_null else 'not a map'}. {_NAME_IT}")
    entry: _Map = _MAP.read(Node(known, root.line, root.place))
    return entry


def _walls(entry: _Map, line: int, folder: Path) -> Spans:
    """Rectangles of cells, counted from the lower left. ``line`` is that of `image`."""
    image = folder / entry.image.replace("\\", "/")
    remedy = "Put the image there, or correct `image`, which is relative to the map's YAML file."
    if problem := _absence(image, (".pgm", ".png", ".bmp", ".jpg", ".jpeg"), remedy):
        raise Mistake("unreadable", line, problem)
    try:
        shades, opaque = read_image(image)
    except TeamFileError as error:
        raise Mistake(error.code, line, str(error)) from None
    dark = _occupied_shades(entry)[shades]
    cells = dark if entry.mode == "raw" else dark & opaque
    if not cells.any():
        raise Mistake("value", line, f"{image} has no occupied cell{_why_empty(entry, dark)}.")
    if (spans := merge_cells(cells[::-1], MAX_RECTANGLES)) is None:
        problem = f"needs more than the limit of {MAX_RECTANGLES:,} rectangles for its walls"
        raise Mistake("limit", line, f"{image} {problem}. {SHRINK} Erasing speckle helps too.")
    return spans


def _occupied_shades(entry: _Map) -> Cells:
    """For each of the 256 shades. Single precision, as in Nav2, decides one on a threshold."""
    shades = np.arange(256, dtype=np.float32)
    if entry.mode == "raw":
        return np.asarray(shades == _OCCUPIED)
    darkness = shades / 255 if entry.negate else 1 - shades / 255
    free, occupied = entry.free_thresh, entry.occupied_thresh
    if entry.mode == "scale":  # Shades between the thresholds are rounded to whole percent.
        occupied -= (occupied - free) * 0.5 / _OCCUPIED
    return np.asarray((darkness >= np.float32(occupied)) & (darkness > np.float32(free)))


def _why_empty(entry: _Map, dark: Cells) -> str:
    if entry.mode == "raw":
        return f": under `mode: raw`, those are the pixels of value {_OCCUPIED}. Check `mode`"
    if dark.any():
        return ", since its walls are partly transparent. Save it without an alpha channel"
    shade = "light" if entry.negate else "dark"
    return f": no pixel is {shade} enough. Check `negate`, `occupied_thresh` and `free_thresh`"


def _placed(spans: Spans, entry: _Map) -> Array:
    """The image turns about its lower left corner."""
    yaw = entry.origin[2]
    sizes = spans[:, 2:] * entry.resolution
    middles = spans[:, :2] * entry.resolution + sizes / 2
    turn = np.array([[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]])
    return np.column_stack([middles @ turn + entry.origin[:2], sizes, np.full(len(spans), yaw)])

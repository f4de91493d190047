"""A map's image as shades of grey, the way Nav2's map server sees it."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddc_consensus.errors import TeamFileError

MAX_PIXELS = 36_000_000
MAX_IMAGE_BYTES = 128 * 2**20
SHRINK = "Crop it to where the team drives, or scale it down and raise `resolution` to match."

_FORMATS = ("PPM", "PNG", "BMP", "JPEG")
"""Pillow's names. Some of its other readers run programs."""
_BRIGHTNESS = (306 / 1024, 601 / 1024, 117 / 1024, -0.5)
"""The shares of red, green and blue, rounded down as by Nav2's GraphicsMagick."""
_SAVE = "Save it as a PGM or PNG of 8 or 16 bits."


def read_image(path: Path) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """Each pixel's shade from 0 to 255, and whether it is opaque. Row 0 is the top."""
    from PIL import Image, UnidentifiedImageError

    try:
        _check_bytes(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(path, formats=_FORMATS) as image:
                if image.width * image.height > MAX_PIXELS:
                    raise _vast(path, f"{image.width:,} × {image.height:,} pixels")
                if image.mode == "F":
                    raise TeamFileError("format", f"{path} holds floating-point pixels. {_SAVE}")
                return _pixels(image)
    except TeamFileError:
        raise
    except Image.DecompressionBombError:
        raise _vast(path, "too many pixels") from None
    except UnidentifiedImageError:
        raise TeamFileError("format", _no_image(path)) from None
    except (OSError, ValueError, SyntaxError, EOFError, IndexError, OverflowError) as error:
        if reason := getattr(error, "strerror", None):
            raise TeamFileError("unreadable", f"{path} cannot be read: {reason}.") from None
        problem = "is cut short or damaged. Copy it again, or save the map again"
        raise TeamFileError("format", f"{path} {problem}.") from None


def _check_bytes(path: Path) -> None:
    size = path.stat().st_size
    if not size:
        raise TeamFileError("format", f"{path} is empty. Copy it again, or save the map again.")
    if size > MAX_IMAGE_BYTES:
        limit = f"the limit of {MAX_IMAGE_BYTES >> 20} MiB for a map's image"
        raise TeamFileError("limit", f"{path} is larger than {limit}. Crop it, or save it as PNG.")


def _pixels(image: Any) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    clear = image.info.get("transparency")
    if image.mode.startswith("I"):  # 16 bits, which Pillow's conversion would clip
        deep = np.asarray(image)
        return (deep // 257).astype(np.uint8), deep != (-1 if clear is None else clear)
    if image.mode == "L" and clear is None:
        return np.asarray(image), np.ones((image.height, image.width), dtype=bool)
    coloured = image.convert("RGBA")
    shades = coloured.convert("RGB").convert("L", _BRIGHTNESS)
    return np.asarray(shades), np.asarray(coloured.getchannel("A")) == 255


def _vast(path: Path, size: str) -> TeamFileError:
    return TeamFileError("limit", f"{path} has {size}; the limit is {MAX_PIXELS:,}. {SHRINK}")


def _no_image(path: Path) -> str:
    with path.open("rb") as file:
        if file.read(40).startswith(b"version https://git-lfs"):
            return f"{path} is a Git LFS pointer, and not the image. Run `git lfs pull`."
    return f"{path} is no PGM, PNG, BMP or JPEG image, or its header is damaged. {_SAVE}"

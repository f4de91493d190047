"""A bad map gives one message, with the file, the cause and a remedy, and no warning."""

import contextlib
import io
import os

import numpy as np
import pytest
from PIL import Image

from ddc_consensus.errors import TeamFileError
from ddc_consensus.team.world.image import MAX_IMAGE_BYTES
from ddc_consensus.team.world.nav2_map import MAX_MAP_BYTES, MAX_RECTANGLES, read_map
from support.maps import pgm, write_map

pytestmark = pytest.mark.filterwarnings("error")

SHADES = np.random.default_rng(0).choice([0, 254], (20, 30)).astype(np.uint8)
GOOD = pgm(SHADES)


def saved(kind, pixels=SHADES):
    Image.fromarray(pixels).save(buffer := io.BytesIO(), kind)
    return buffer.getvalue()


def refusal(path):
    with pytest.raises(TeamFileError) as error:
        read_map(path)
    assert str(error.value).startswith(str(path))
    return str(error.value)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"resolution": None}, "lacks `resolution`. Add it"),
        ({"free_thresh": None}, "lacks `free_thresh`. Add it"),
        ({"resolution": 0}, "line 2: `resolution` must be a positive number"),
        ({"resolution": "0,05"}, "decimal point"),
        ({"origin": [1, 2]}, "line 3: `origin` must be `[x, y, yaw]`, not a list of 2"),
        ({"origin": [1, 2, float("nan")]}, "line 3: `origin` must be a finite number"),
        ({"negate": "maybe"}, "line 4: `negate` must be `0`, `1`, `true` or `false`"),
        ({"occupied_thresh": 65}, "line 5: `occupied_thresh` must be a number from 0 to 1"),
        ({"mode": "ternary"}, "Did you mean `trinary`?"),
        ({"image": ""}, "line 1: `image` must be the path of an image, not empty"),
        ({"image": "Map.pgm"}, "Map.pgm does not exist. Did you mean `map.pgm`?"),
        ({"image": "/no/such/map.pgm"}, "line 1: /no/such/map.pgm does not exist. Put the image"),
        ({"image": "."}, "is a folder"),
        ({"image": "x" * 300}, "cannot be read: File name too long"),
        ({"image": "map.yaml"}, "is no PGM, PNG, BMP or JPEG image"),
        ({"mode": "raw"}, "no occupied cell: under `mode: raw`"),
    ],
)
def test_bad_keys(tmp_path, keys, expected):
    (tmp_path / "map.pgm").write_bytes(GOOD)
    assert expected in refusal(write_map(tmp_path, **keys))


IMAGES = {
    "empty": (b"", "is empty"),
    "cut pgm": (GOOD[:-1], "is cut short or damaged"),
    "cut plain pgm": (b"P2 3 3 255 0 0 0", "is cut short or damaged"),
    "cut header": (b"P5 3", "damaged"),
    "cut png": (saved("PNG")[:100], "is cut short or damaged"),
    "cut bmp": (saved("BMP")[:-50], "is cut short or damaged"),
    "web page": (b"<!DOCTYPE html>", "is no PGM, PNG, BMP or JPEG image"),
    "postscript": (saved("EPS"), "is no PGM, PNG, BMP or JPEG image"),
    "pointer": (b"version https://git-lfs.github.com/spec/v1\n", "Run `git lfs pull`"),
    # With no pixels after it, only the header can give these answers.
    "vast": (b"P5 6001 6000 255\n", "6,001 × 6,000 pixels; the limit is 36,000,000. Crop it"),
    "vaster": (b"P5 10000 10000 255\n", "10,000 × 10,000 pixels; the limit"),
    "vastest": (b"P5 100000 100000 255\n", "too many pixels; the limit"),
    "white": (pgm([[254, 205]]), "no occupied cell: no pixel is dark enough. Check `negate`"),
    "clear": (saved("PNG", np.zeros((2, 2, 4), np.uint8)), "partly transparent"),
    "speckle": (pgm(np.indices((400, 400)).sum(axis=0) % 2 * 254), "limit of 50,000 rectangles"),
}


@pytest.mark.parametrize("name", IMAGES)
def test_bad_images(tmp_path, name):
    content, expected = IMAGES[name]
    message = refusal(write_map(tmp_path, content))
    assert f"line 1: {tmp_path / 'map.pgm'} " in message
    assert expected in message


def test_the_limit_on_rectangles_is_exact(tmp_path):
    dashes = np.tile([0, 254], (1, MAX_RECTANGLES + 1))
    assert len(read_map(write_map(tmp_path, pgm(dashes[:, 2:])))) == MAX_RECTANGLES
    assert "rectangles" in refusal(write_map(tmp_path, pgm(dashes)))
    lattice = np.where((np.indices((500, 500)) % 2).all(axis=0), 254, 0)
    assert "rectangles" in refusal(write_map(tmp_path, pgm(lattice)))


def test_files_that_are_too_large(tmp_path):
    path = write_map(tmp_path, GOOD)
    os.truncate(tmp_path / "map.pgm", MAX_IMAGE_BYTES + 1)
    assert "larger than the limit of 128 MiB" in refusal(path)
    os.truncate(path, MAX_MAP_BYTES + 1)
    assert "larger than the limit of 1 MiB" in refusal(path)


def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "map.pgm")
    assert "no ordinary file" in refusal(write_map(tmp_path))


@pytest.mark.parametrize("kind", ["PPM", "PNG", "BMP", "JPEG"])
def test_an_image_in_place_of_the_yaml_file_points_to_it(tmp_path, kind):
    path = write_map(tmp_path, saved(kind))
    assert "is an image, which has no scale or place. Name `map.yaml`" in refusal(
        tmp_path / "map.pgm"
    )
    path.unlink()
    assert "Name the YAML file" in refusal(tmp_path / "map.pgm")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "is empty. Name the YAML file"),
        (b"map_server: {ros__parameters: {}}", "is not a map. Name the YAML file"),
        (b"- 1", "is not a map"),
        (b"image: a\norigin: [1, 2\n", "is not valid YAML"),
        (b"serialised\x01\x02", "is not text"),
    ],
)
def test_other_files_in_place_of_the_yaml_file(tmp_path, content, expected):
    (tmp_path / "map.yaml").write_bytes(content)
    assert expected in refusal(tmp_path / "map.yaml")


def test_a_yaml_file_that_is_not_there(tmp_path):
    write_map(tmp_path, GOOD)
    assert "does not exist. Did you mean `map.yaml`?" in refusal(tmp_path / "map.yml")
    assert "is a folder" in refusal(tmp_path)


@pytest.mark.parametrize("kind", ["PPM", "PNG", "BMP", "JPEG"])
def test_an_image_damaged_anywhere_is_read_or_refused_in_silence(tmp_path, kind, capfd):
    random, path, whole = np.random.default_rng(0), write_map(tmp_path), saved(kind)
    for _ in range(150):
        content = bytearray(whole)
        content[random.integers(random.choice([60, len(whole)]))] = random.integers(256)
        (tmp_path / "map.pgm").write_bytes(content)
        with contextlib.suppress(TeamFileError):
            read_map(path)
    assert capfd.readouterr() == ("", "")

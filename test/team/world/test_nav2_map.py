"""Maps, judged by the pixels that they were made of."""

import cmath
import io

import numpy as np
import pytest
from PIL import Image

from ddc_consensus.team.world.nav2_map import read_map
from support.maps import KEYS, pgm, write_map

RAMP = np.arange(256).reshape(8, 32)
ROOM = np.random.default_rng(0).choice([0, 205, 254], (9, 14)).astype(np.uint8)


def covering(boxes, shape, origin=KEYS["origin"], resolution=KEYS["resolution"]):
    """How many rectangles hold each pixel. One that is off the grid of pixels fails."""
    counts = np.zeros(shape, dtype=int)
    for x, y, length, width, yaw in boxes:
        assert yaw == origin[2]
        middle = (complex(x, y) - complex(*origin[:2])) / cmath.rect(resolution, yaw)
        half = complex(length, width) / resolution / 2
        edges = np.array([middle - half, middle + half]).view(float)
        np.testing.assert_allclose(edges, edges.round(), atol=1e-6)
        left, bottom, right, top = edges.round().astype(int)
        assert min(left, bottom, shape[1] - right, shape[0] - top) >= 0
        counts[shape[0] - top : shape[0] - bottom, left:right] += 1
    return counts


def saved(image, kind, **options):
    image.save(buffer := io.BytesIO(), kind, **options)
    return buffer.getvalue()


@pytest.mark.parametrize("seed", range(30))
def test_rectangles_cover_each_occupied_pixel_once_and_no_other(tmp_path, seed):
    random = np.random.default_rng(seed)
    cells = random.random(random.integers(1, 12, 2)) < random.random()
    cells[0, 0] = True
    cells = cells.repeat(random.integers(1, 4, len(cells)), axis=0)
    place = {"origin": random.uniform(-9, 9, 3).tolist(), "resolution": random.uniform(0.01, 1)}
    boxes = read_map(write_map(tmp_path, pgm(np.where(cells, 0, 254)), **place))
    np.testing.assert_array_equal(covering(boxes, cells.shape, **place), cells)


def test_the_first_pixel_is_at_the_top_left_and_the_map_turns_about_its_origin(tmp_path):
    image = pgm([[0, 254, 254], [254, 254, 254]])
    (box,) = read_map(write_map(tmp_path, image, resolution=1, origin=[10, 20, np.pi / 2]))
    assert box == pytest.approx([8.5, 20.5, 1, 1, np.pi / 2])


def test_the_walls_of_a_large_hall_are_four_rectangles(tmp_path):
    hall = np.pad(np.full((1500, 2000), 254), 3)
    assert len(read_map(write_map(tmp_path, pgm(hall)))) == 4


DEEP = ROOM.astype(np.uint16) * 257
FORMS = {
    "plain pgm": f"P2\r\n# by hand\r\n14 9\r\n255\r\n{' '.join(map(str, ROOM.flat))}\r\n".encode(),
    "pgm of 4 bits": pgm(ROOM // 17, 15),
    "pgm of 10 bits": pgm(DEEP // 66, 1000),
    "pgm of 16 bits": pgm(DEEP, 65535),
    "png of 16 bits": saved(Image.fromarray(DEEP), "PNG"),
    "jpeg": saved(Image.fromarray(ROOM), "JPEG", quality=95),
    **{f"{kind} of 1 bit": saved(Image.fromarray(ROOM > 0), kind) for kind in ("PPM", "PNG")},
    **{
        f"{kind} {mode}": saved(Image.fromarray(ROOM).convert(mode), kind)
        for kind, modes in {"PNG": "L LA P RGB RGBA", "BMP": "L P RGB", "PPM": "RGB"}.items()
        for mode in modes.split()
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_an_image_gives_the_same_walls_whatever_its_name(tmp_path, form):
    boxes = read_map(write_map(tmp_path, FORMS[form]))
    np.testing.assert_array_equal(covering(boxes, ROOM.shape), ROOM == 0)


@pytest.mark.parametrize("depth", [1, 257])
@pytest.mark.parametrize(
    ("keys", "shades"),
    [
        ({}, range(90)),
        ({"negate": False, "mode": "Trinary"}, range(90)),
        ({"negate": 1}, range(166, 256)),
        ({"negate": True}, range(166, 256)),
        ({"occupied_thresh": 1}, [0]),
        ({"occupied_thresh": 0.1, "free_thresh": 0.5}, range(128)),
        ({"mode": "scale"}, range(90)),
        ({"mode": "scale", "occupied_thresh": 1, "free_thresh": 0}, [0, 1]),
        ({"mode": "raw"}, [100]),
        ({"mode": "raw", "negate": 1}, [100]),
    ],
)
def test_the_shades_that_are_walls(tmp_path, keys, shades, depth):
    boxes = read_map(write_map(tmp_path, pgm(RAMP * depth, 255 * depth), **keys))
    assert RAMP[covering(boxes, RAMP.shape) == 1].tolist() == list(shades)


@pytest.mark.parametrize("mode", ["trinary", "scale"])
def test_colours_count_by_their_brightness_and_only_opaque_pixels_are_walls(tmp_path, mode):
    pixels = [(255, 0, 0, 255), (0, 255, 0, 255), (0, 90, 255, 255), (0, 0, 0, 254), (0, 0, 0, 0)]
    image = saved(Image.fromarray(np.array([pixels], dtype=np.uint8)), "PNG")
    boxes = read_map(write_map(tmp_path, image, mode=mode))
    assert covering(boxes, (1, 5)).tolist() == [[1, 0, 1, 0, 0]]


@pytest.mark.parametrize("mode", ["L", "P"])
def test_a_shade_that_a_png_declares_transparent_is_no_wall(tmp_path, mode):
    image = Image.fromarray(np.array([[0, 10, 254]], dtype=np.uint8)).convert(mode)
    boxes = read_map(write_map(tmp_path, saved(image, "PNG", transparency=10)))
    assert covering(boxes, (1, 3)).tolist() == [[1, 0, 0]]


SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows": lambda text: f"# B\xfcro\n{text}".replace("\n", "\r\n").encode("cp1252"),
    "other keys": lambda text: f"---\n{text}saved_by: {{name: me}}\n".encode(),
    "quotes and exponents": lambda text: text.replace("0.05", '"5e-2"').encode(),
    "backslashes": lambda text: text.replace("map.pgm", ".\\map.pgm").encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_yaml_file_as_people_save_it_reads_like_a_clean_one(tmp_path, saving):
    path = write_map(tmp_path, pgm(ROOM))
    path.write_bytes(SAVINGS[saving](path.read_text()))
    np.testing.assert_array_equal(covering(read_map(path), ROOM.shape), ROOM == 0)


def test_an_image_may_have_an_absolute_path(tmp_path):
    (tmp_path / "maps").mkdir()
    path = write_map(tmp_path / "maps", pgm(ROOM), image=str(tmp_path / "first floor.pgm"))
    np.testing.assert_array_equal(covering(read_map(path), ROOM.shape), ROOM == 0)

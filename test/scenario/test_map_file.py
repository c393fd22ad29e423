import numpy as np
import pytest
import yaml
from floors import draw
from PIL import Image

from distopt_ros import InputError, build, check, load
from distopt_ros.scenario.map_file import read_map
from distopt_ros.scenario.parameter_files import read_parameter_file

SHADES = [254, 205, 150, 100, 50, 0]
KEYS = {"resolution": 1, "origin": [0, 0, 0], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}


def free_cells(tmp_path, image, suffix="png", **keys):
    image.save(tmp_path / f"m.{suffix}")
    (tmp_path / "m.yaml").write_text(yaml.safe_dump({"image": f"m.{suffix}", **KEYS, **keys}))
    return read_map(tmp_path / "m.yaml").is_free(np.arange(6) + 0.5 + 0.5j).astype(int).tolist()


@pytest.mark.parametrize(
    "keys, free",
    [
        ({}, [1, 0, 0, 0, 0, 0]),
        ({"free_thresh": 0.25}, [1, 1, 0, 0, 0, 0]),
        ({"negate": True}, [0, 0, 0, 0, 0, 1]),
        ({"mode": "scale"}, [1, 1, 1, 1, 0, 0]),
        ({"mode": "raw"}, [0, 0, 0, 0, 1, 1]),
    ],
)
@pytest.mark.parametrize(
    "mode, suffix", [("L", "pgm"), ("L", "png"), ("RGB", "bmp"), ("RGBA", "png"), ("P", "png"), ("I", "png")]
)
def test_every_mode_and_image_type(tmp_path, keys, free, mode, suffix):
    grey = np.array([SHADES], np.uint8)
    image = Image.fromarray(grey.astype(np.uint16) * 257) if mode == "I" else Image.fromarray(grey).convert(mode)
    assert free_cells(tmp_path, image, suffix, **keys) == free


def test_a_pixel_that_is_not_opaque_is_a_wall(tmp_path):
    pixels = np.array([[[254, alpha] for alpha in (255, 254, 0, 255, 128, 255)]], np.uint8)
    assert free_cells(tmp_path, Image.fromarray(pixels)) == [1, 0, 0, 1, 0, 1]


def test_the_top_row_is_the_last_and_the_origin_may_turn(tmp_path):
    Image.fromarray(np.array([[254, 0], [0, 0]], np.uint8)).save(tmp_path / "m.png")
    (tmp_path / "m.yaml").write_text(yaml.safe_dump(KEYS | {"image": "m.png", "origin": [10, 0, 1.5708]}))
    assert read_map(tmp_path / "m.yaml").is_free(np.array([8.5 + 0.5j, 10.5 + 1.5j])).tolist() == [True, False]


@pytest.mark.parametrize(
    "spoil, words",
    [
        (lambda folder: (folder / "m.yaml").unlink(), "m.yaml: cannot be read"),
        (lambda folder: (folder / "m.png").unlink(), "m.png cannot be read: No such file"),
        (lambda folder: (folder / "m.png").write_bytes((folder / "m.png").read_bytes()[:60]), "broken, or no image"),
        (lambda folder: (folder / "m.png").write_bytes(b"P5 90000 90000 255 "), "more cells than the limit"),
        (lambda folder: Image.new("L", (9, 9)).save(folder / "m.png"), "no free cell"),
        (lambda folder: (folder / "m.yaml").write_text("image: m.png"), "'resolution' is missing"),
        (
            lambda folder: (folder / "m.yaml").write_text(yaml.safe_dump(KEYS | {"image": "m.png", "resolution": 9})),
            "square metres",
        ),
    ],
)
def test_a_bad_map_gets_one_clear_message(tmp_path, spoil, words):
    path = draw(tmp_path, "m", 4, 4)
    spoil(tmp_path)
    with pytest.raises(InputError, match=f"robot a, map: .*{words}"):
        build({"robots": {"a": {"start": [1, 1], "cost": "travel", "map": path}}})


@pytest.mark.parametrize(
    "start, words", [([2.2, 1], "inside a wall"), ([9, 9], "off it"), ([1.95, 1], "body is in a wall")]
)
def test_a_start_in_a_wall(tmp_path, start, words):
    robot = {"start": start, "cost": "travel", "radius": 0.1, "map": draw(tmp_path, "m", 4, 4, (2, 0, 2.5, 3))}
    (error,) = check(build({"robots": {"a": robot}})).errors
    assert words in error


def test_split_puts_each_map_beside_its_parameters(distopt, tmp_path):
    assert distopt("split", "office", "out")[0] == 0
    (tmp_path / "out").rename(tmp_path / "moved")
    setup, _ = read_parameter_file(tmp_path / "moved/r2.yaml", "", [])
    assert (setup.robot.grid.free == load("office").robots["r2"].grid.free).all()
    assert (setup.team.protocol, setup.team.objective) == ("search", "worst")


def test_colours_go_by_luma_and_thresholds_are_inclusive(tmp_path):
    pixels = np.uint8([[(255, 255, 0), (255, 100, 255), (0, 255, 255), (255,) * 3, (254,) * 3, (0,) * 3]])
    assert free_cells(tmp_path, Image.fromarray(pixels), free_thresh=0.25) == [1, 0, 0, 1, 1, 0]
    assert free_cells(tmp_path, Image.fromarray(pixels), free_thresh=0) == [0, 0, 0, 1, 0, 0]

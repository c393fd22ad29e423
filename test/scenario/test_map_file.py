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


@pytest.mark.parametrize("background", [(205, 255), (254, 0), (128, 255), (254, 255)])
def test_a_masks_unknown_cells_bar_nothing(tmp_path, background):
    floor, mask = draw(tmp_path, "floor", 4, 2), draw(tmp_path, "mask", 4, 2)
    pixels = np.full((40, 80, 2), background, np.uint8)
    pixels[:, 60:] = 0, 255
    Image.fromarray(pixels).save(tmp_path / "mask.png")
    grid = build({"robots": {"a": {"cost": "travel", "map": [floor, mask]}}}).robots["a"].grid
    assert grid.is_free(np.array([0.5, 2.9, 3.1]) + 1j).tolist() == [True, True, False] and not grid.notes


def test_a_mask_may_show_nothing_but_its_zone(tmp_path):
    maps = [draw(tmp_path, "floor", 4, 2), draw(tmp_path, "mask", 1, 2, (0, 0, 1, 2))]
    grid = build({"robots": {"a": {"cost": "travel", "map": maps}}}).robots["a"].grid
    assert grid.is_free(np.array([0.9, 1.1]) + 1j).tolist() == [False, True]


@pytest.mark.parametrize("space", ["\xa0", "\u3000", "\u202f", "\u200b"])
@pytest.mark.parametrize("quote", ["", '"'])
def test_a_files_name_keeps_its_odd_spaces(tmp_path, space, quote):
    draw(tmp_path, "floor 2", 1, 1), draw(tmp_path, f"floor{space}2", 3, 3)
    text = f"robots:\n\xa0\xa0a:\xa0{{cost: travel, map: {quote}floor{space}2.yaml{quote}}}\n"
    (tmp_path / "team.yaml").write_text(text, encoding="utf-8")
    assert load(tmp_path / "team.yaml").robots["a"].grid.free.sum() == 60 * 60


@pytest.mark.parametrize("written, on_disk", [("floor\xa02", "floor 2"), ("b\xfcro", "bu\u0308ro")])
def test_a_name_that_a_paste_or_a_copy_has_changed(tmp_path, written, on_disk):
    draw(tmp_path, on_disk, 1, 1)
    (tmp_path / "m.yaml").write_text(yaml.safe_dump(KEYS) + f"image: {written}.png", encoding="utf-8")
    assert read_map(tmp_path / "m.yaml").free.sum() == 20 * 20

"""The frames of the camera in Gazebo's world, and the animation that is made of them."""

from __future__ import annotations

import io
from pathlib import Path

from PIL import Image, ImageDraw

from .sdf import FILM_SIZE, STEP

FILM_PERIOD = 0.4  # seconds between frames. Each costs as much as several scans
SPEED_UP = 5.0  # of the film over the run, at least
MOST_FRAMES = 250  # of a longer run, only some are shown


def save_frame(folder: Path | None, step: int, pixels: bytes) -> None:
    if folder:
        frame = Image.frombytes("RGB", FILM_SIZE, pixels)
        ImageDraw.Draw(frame).text((6, 4), f"{step * STEP:.0f} s", fill="black")
        frame.quantize(64, Image.FASTOCTREE).save(folder / f"{step:09d}.png", compress_level=1)  # type: ignore[attr-defined]


def animation(folder: Path) -> bytes:
    """A GIF of the frames that are there, which rests on the last. It is empty if there are none."""
    files, frames = sorted(folder.glob("*.png")), []
    for file in files[:: -(len(files) // MOST_FRAMES + 1)][::-1]:
        try:
            frames.append(Image.open(file).copy())
        except OSError:  # the plant was ended as it wrote this one
            continue
    if not frames:
        return b""
    film, durations = io.BytesIO(), [round(1000 * FILM_PERIOD / SPEED_UP)] * (len(frames) - 1) + [2000]
    frames[0].save(film, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    return film.getvalue()

"""Draws the README's animation from the first explorer: `python -m tests.readme_picture`."""

import io

import numpy as np
from PIL import Image

from ldp_teach import explore
from ldp_teach.explore.canvas import compact
from tests.notebooks import ROOT

PICTURE = ROOT / "docs" / "explorer.gif"


def scenes():
    """What a reader does, as lists of changes: Play, two clicks, and a drag of each ring."""
    yield [{"obligors": n} for n in range(0, 101, 5)]
    yield [{"defaults": (47,)}]
    yield [{"defaults": (47, 71)}]
    yield [{"centre": x / 1000} for x in range(22, 46, 2)]
    yield [{"width": x / 10_000} for x in range(145, 79, -5)]


def main():
    explorer = explore.bayes_rule()
    pictures, milliseconds = [], []
    for scene in scenes():
        for change in scene:
            picture = Image.open(io.BytesIO(explorer.set(**change).png()))
            pictures.append(np.asarray(picture.convert("RGB").reduce(2)))
            milliseconds.append(110)
        milliseconds[-1] = 1500
    milliseconds[0] = 1200
    # One strip gets one palette, so that a frame need hold only the pixels that changed.
    Image.fromarray(np.vstack(pictures)).save(file := io.BytesIO(), "png", compress_level=1)
    strip = Image.open(io.BytesIO(compact(file.getvalue())))
    height, width, _ = pictures[0].shape
    first, *rest = (
        strip.crop((0, top, width, top + height)) for top in range(0, strip.height, height)
    )
    first.save(PICTURE, save_all=True, append_images=rest, duration=milliseconds, loop=0)
    print(f"{PICTURE}: {len(pictures)} frames, {PICTURE.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()

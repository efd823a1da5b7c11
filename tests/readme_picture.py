"""Draws the README's animation from an explorer's Play: `python -m tests.readme_picture`."""

import io

import numpy as np
from PIL import Image

from ldp_teach import explore
from ldp_teach.explore.canvas import compact
from ldp_teach.explore.controls import positions
from tests.notebooks import ROOT

PICTURE = ROOT / "docs" / "explorer.gif"


def main():
    explorer = explore.prior_likelihood_posterior()
    pictures, milliseconds = [], []
    for _, value in positions(explorer.controls[explorer._play]):
        picture = Image.open(io.BytesIO(explorer.set(**{explorer._play: value}).png()))
        pictures.append(np.asarray(picture.convert("RGB").reduce(2)))
        milliseconds.append(2000 if explorer.pauses_at(explorer.values) else 80)
    milliseconds[0], milliseconds[-1] = 1000, 2500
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

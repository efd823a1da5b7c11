"""A Matplotlib renderer that lists shapes, for the player to paint and to glide between.

A shape has a `style` and its `points`. It is a path with `codes`, a `marker` at each point, a line
of `text`, or an `image`. `static/painter.js` reads this format.
"""

import io
from base64 import b64encode
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_hex
from matplotlib.font_manager import FontProperties, weight_dict
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Bbox, Transform
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike
from PIL import Image

Shape: TypeAlias = dict[str, Any]

DENSITY = 2  # the figure's pixels to one CSS pixel, so that images are sharp on dense screens
_LETTERS = bytes.maketrans(
    bytes([Path.MOVETO, Path.LINETO, Path.CURVE3, Path.CURVE4, Path.CLOSEPOLY]), b"MLQCZ"
)
_FAR = 5_000  # CSS pixels; a point beyond this is brought nearer
_LONGEST_CURVE = 1_000  # a curve with more points is simplified, and then it cannot glide
_ALIGNMENTS = {"left": 0, "center": 0.5, "right": 1}


def _effort(shapes: list[Shape]) -> int:
    """Estimate the work of painting. The unit is one point of a curve."""
    return sum(
        30 + len(shape["points"]) // 2 * (10 if "marker" in shape else 1) for shape in shapes
    )


def _differences(points: ArrayLike) -> list[int]:
    """Write each point as the step from the last, in tenths of a CSS pixel. Steps compress well."""
    tenths = np.rint(10 * np.clip(points, -_FAR, _FAR)).astype(int)
    return np.diff(tenths, axis=0, prepend=0).ravel().tolist()


def _outline(path: Path, transform: Transform) -> tuple[str, np.ndarray]:
    """Return a path's codes as letters, and its vertices in the figure's pixels."""
    long = path.should_simplify and len(path) > _LONGEST_CURVE
    clean = path.cleaned(transform, remove_nans=True, simplify=long, curves=True)
    codes, vertices = np.asarray(clean.codes), np.asarray(clean.vertices)
    letters = codes[codes != Path.STOP].tobytes().translate(_LETTERS).decode()
    return letters, np.nan_to_num(vertices[codes != Path.STOP])


class Recorder(RendererBase):
    """This renderer turns artists into shapes. Agg measures the text, and makes the images."""

    def __init__(self, agg: RendererAgg) -> None:
        super().__init__()
        self._agg, self.width, self.height = agg, agg.width, agg.height
        self._shapes: list[Shape] = []
        self._needs_image = False

    def record(self, artists: Sequence[Artist], most_effort: float = np.inf) -> list[Shape]:
        """Return the artists' shapes. If they would paint slowly, the dense ones become images."""
        drawn = []
        for artist in artists:
            self._shapes, self._needs_image = [], False
            artist.draw(self)
            drawn.append(self._as_image(artist) if self._needs_image else self._shapes)
            if artist.get_gid():  # it says which shapes of two frames are the same thing
                for shape in drawn[-1]:
                    shape["style"]["id"] = artist.get_gid()
        efforts = [_effort(shapes) for shapes in drawn]
        for number, effort in enumerate(efforts):
            if sum(efforts) > most_effort and effort > most_effort / 10:
                drawn[number] = self._as_image(artists[number])
        return [shape for shapes in drawn for shape in shapes]

    def on_screen(self, pixels: ArrayLike) -> np.ndarray:
        """Convert the figure's pixels to CSS pixels, which count down from the top."""
        return (np.reshape(pixels, (-1, 2)) * [1, -1] + [0, self.height]) / DENSITY

    def _as_image(self, artist: Artist) -> list[Shape]:
        self._agg.clear()
        artist.draw(self._agg)
        whole = Image.fromarray(np.asarray(self._agg.buffer_rgba()))
        if (box := whole.getbbox()) is None:
            return []
        whole.crop(box).quantize(64, Image.Quantize.FASTOCTREE).save(file := io.BytesIO(), "png")
        corners = _differences(np.reshape(box, (2, 2)) / DENSITY)
        return [{"style": {}, "points": corners, "image": b64encode(file.getvalue()).decode()}]

    def _add(
        self, gc: GraphicsContextBase, style: Shape, pixels: ArrayLike, **parts: object
    ) -> None:
        if gc.get_hatch() or gc.get_clip_path()[0] is not None:
            self._needs_image = True
        clip: Bbox | None = gc.get_clip_rectangle()
        if clip is not None:
            style["clip"] = self.on_screen(clip.get_points()).round(1).ravel().tolist()
        points = _differences(self.on_screen(pixels))
        if points:
            self._shapes.append({"style": style, "points": points, **parts})

    def _in_css(self, points: float) -> float:
        return round(self.points_to_pixels(points) / DENSITY, 2)

    def _style(self, gc: GraphicsContextBase, face: ColorType | None) -> Shape:
        style: Shape = {}
        if face is not None:
            forced = gc.get_forced_alpha()
            style["fill"] = to_hex((face, gc.get_alpha()) if forced else face, keep_alpha=True)  # type: ignore[arg-type]
        if gc.get_linewidth() > 0 and gc.get_rgb()[3] > 0:
            dashes = gc.get_dashes()[1]
            style |= {
                "stroke": to_hex(gc.get_rgb(), keep_alpha=True),
                "width": self._in_css(gc.get_linewidth()),
                "cap": gc.get_capstyle().replace("projecting", "square"),
                "join": gc.get_joinstyle(),
                "dashes": [] if dashes is None else [self._in_css(x) for x in np.ravel(dashes)],
            }
        return style

    # The rest is what Matplotlib asks of a renderer.

    def draw_path(
        self,
        gc: GraphicsContextBase,
        path: Path,
        transform: Transform,
        rgbFace: ColorType | None = None,
    ) -> None:
        codes, vertices = _outline(path, transform)
        self._add(gc, self._style(gc, rgbFace), vertices, codes=codes)

    def draw_markers(
        self,
        gc: GraphicsContextBase,
        marker_path: Path,
        marker_trans: Transform,
        path: Path,
        trans: Transform,
        rgbFace: ColorType | None = None,
    ) -> None:
        codes, vertices = _outline(marker_path, marker_trans)
        outline = (vertices * [1, -1] / DENSITY).round(2).ravel().tolist()
        places = trans.transform(path.vertices)
        places = places[np.isfinite(places).all(axis=1)]
        self._add(gc, self._style(gc, rgbFace), places, marker=[codes, outline])

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Text | None = None,
    ) -> None:
        if ismath:  # the browser lacks Matplotlib's fonts for mathematics, so these are paths
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        weight = weight_dict.get(str(prop.get_weight()), prop.get_weight())
        mono = "mono" in prop.get_name().lower()
        family = '"DejaVu Sans Mono", monospace' if mono else '"DejaVu Sans", Verdana, sans-serif'
        style = {
            "font": f"{prop.get_style()} {weight} {self._in_css(prop.get_size())}px {family}",
            "fill": to_hex(gc.get_rgb(), keep_alpha=True),
            "angle": float(angle),
            "align": _ALIGNMENTS[mtext.get_horizontalalignment()] if mtext else 0,
        }
        room = self.get_text_width_height_descent(s, prop, False)[0] / DENSITY
        self._add(gc, style, [x, y], text=s, room=round(room, 1))

    def draw_image(self, *_: object, **__: object) -> None:
        self._needs_image = True

    draw_gouraud_triangles = draw_image

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        return self._agg.get_text_width_height_descent(s, prop, ismath)

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self.width, self.height

    def points_to_pixels(self, points: Any) -> Any:
        return self._agg.points_to_pixels(points)

    def flipy(self) -> bool:
        return False

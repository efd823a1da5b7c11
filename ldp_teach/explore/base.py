"""The base class of every explorer."""

import io
import zlib
from base64 import b64encode
from collections.abc import Callable, Iterable
from threading import RLock
from typing import Any, ClassVar

import ipywidgets
import numpy as np
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from ldp_teach import _inputs
from ldp_teach._caveats import collect_caveats
from ldp_teach.explore import asleep, narrow
from ldp_teach.explore.canvas import NARROW, WIDTH, Canvas, compact, packed
from ldp_teach.explore.controls import positions, settings, synced_trait, value_at
from ldp_teach.explore.player import Frame, Player, State
from ldp_teach.plots import theme

_DRAWING = RLock()  # a kernel may answer the browser in one thread while a cell runs in another


class Explorer:
    """Controls, a picture, and one live sentence under it.

    A subclass passes its controls to `__init__` and writes two methods. `set_up` makes the axes
    and all that never changes; it runs again when the picture is wanted at another width. `draw`
    gets the controls' values by name, plots on those axes as usual, and returns the sentence. What
    it plotted is wiped before the next frame. A frame must depend on those values alone, because
    the player asks for frames ahead of the controls, and remembers them.

    `draw` may change limits, titles and axis labels, at the price of a new background.

    >>> from ldp_teach import explore
    >>> explorer = explore.prior_likelihood_posterior()
    >>> explorer.set(obligors=0).sentence
    'No obligor has been seen, so ...'
    """

    #: What the picture shows, for readers who cannot see it.
    description: ClassVar[str]
    #: The wide picture's height in CSS pixels.
    height: ClassVar[int] = 380
    #: The control with the finest steps in the book. By default it is Play's, or the first slider.
    book_control: ClassVar[str | None] = None
    #: The explorer's share of the book's frames, as a multiple of the usual share.
    book_share: ClassVar[float] = 1

    def __init__(
        self,
        controls: dict[str, ipywidgets.Widget],
        *,
        play: str | None = None,
        interval: int = 150,
    ) -> None:
        """`play` names the slider that a Play button steps, once in `interval` milliseconds."""
        self._inputs, self.controls = dict(controls), dict(controls)
        self._play, self._interval = play, interval
        self._error: Exception | None = None
        self._stale = False  # whether the figure shows other values than the controls have
        self._player = Player(self._frame_or_apology)
        self.widget = ipywidgets.VBox([self._control_box(play), self._player])
        self._css_class = f"ldp-{self.widget.model_id}"
        self.widget.add_class(self._css_class).add_class("ldp-explorer")
        self._lay_out(WIDTH)
        self.refresh()
        for control in controls.values():
            control.observe(self._mark_stale if synced_trait(control) else self._on_change, "value")
            control.observe(self._tell_player, ["options", "min", "max", "step"])

    # What a subclass writes.

    def set_up(self, figure: Figure) -> None:
        """Make the axes, with their limits, labels and legend."""
        raise NotImplementedError

    def draw(self, *args: Any, **values: Any) -> str:
        """Plot one frame, and return the sentence that gives its numbers."""
        raise NotImplementedError

    def pauses_at(self, values: dict[str, Any]) -> bool:
        """Return True if Play should stop at the frame for these values."""
        return False

    def narrow_rows(self) -> narrow.Rows:
        """Return the height and the plots of each row on a phone. A plot left out is hidden."""
        return narrow.stacked(self.figure, self.height)

    def for_book(self) -> "Explorer":
        """Return the explorer that the book shows, such as a twin that needs no `picks`."""
        return self

    # What a subclass calls.

    @property
    def is_narrow(self) -> bool:
        """Whether the picture is being drawn for a phone."""
        return self._canvas.width == NARROW

    def legend(self, key: dict[str, Any], **options: Any) -> None:
        """Put a legend under the picture. `key` maps each label to a line's style or a patch."""
        marks = [Line2D([], [], **x) if isinstance(x, dict) else x for x in key.values()]
        if self.is_narrow:
            options |= {"columnspacing": 1.0, "handlelength": 1.8, "handletextpad": 0.5}
        for ncols in range(options.pop("ncols", 1), 0, -1):  # as many columns as fit
            made = self.figure.legend(
                marks, key, loc="outside lower center", ncols=ncols, **options
            )
            if ncols == 1 or made.get_window_extent().width <= self.figure.bbox.width:
                break
            made.remove()

    def jump_on(self, *counts: object) -> None:
        """In `draw`: the picture jumps, and does not glide, whenever one of these changes."""
        self._jumps += map(str, counts)

    def handle(
        self,
        ax: Axes,
        *names: str,
        at: Callable[..., tuple[float, float]] = lambda x, y: (x, y),
        color: str = theme.INK,
    ) -> None:
        """In `draw`: plot a dot that the reader can drag, to move one control or two.

        `at` gets a value for each named control, and returns the dot's place on `ax` for them.
        """
        now = {name: self._drawn[name] for name in names}
        tracks = {
            name: [at(*(now | {name: x}).values()) for _, x in positions(self._inputs[name])]
            for name in names
        }
        place = at(*now.values())
        ax.plot(*place, "o", color=color, markersize=9, mec="white", zorder=10, clip_on=False)
        self._handles.append((ax, place, tracks))

    def clickable(self, ax: Axes, name: str, points: ArrayLike, values: Iterable[object]) -> None:
        """In `draw`: a click on one of the points (x, y) gives its value to the named control.

        For a `controls.picks`, the click adds the value to those chosen, or takes it away.
        """
        control = self._inputs[name]
        offered = [value for _, value in positions(control)]
        held = settings(control)
        self._targets.append((ax, name, points, [held[offered.index(x)] for x in values]))

    # What a reader or a test calls.

    @property
    def values(self) -> dict[str, Any]:
        """The controls' current values, by name."""
        return {name: control.value for name, control in self._inputs.items()}

    @property
    def sentence(self) -> str:
        """The sentence for the controls' current values."""
        self._catch_up()
        return self._frame.content["sentence"]

    @property
    def error(self) -> Exception | None:
        """What went wrong in drawing the controls' current values, if anything did."""
        self._catch_up()
        return self._error

    @property
    def figure(self) -> Figure:
        """The figure for the controls' current values."""
        self._catch_up()
        return self._canvas.figure

    def set(self, **values: object) -> "Explorer":
        """Move several controls from code, and draw once."""
        for name, value in values.items():
            control = self._inputs[_inputs.one_of("The control", name, self._inputs)]
            offered = [option for _, option in positions(control)]
            if isinstance(getattr(control, "index", None), int) and value not in offered:
                raise ValueError(f"{name} is {value!r}; its control offers {offered}.")
            control.value = value
        self.frame()
        return self

    def refresh(self) -> None:
        """Draw afresh, here and in the browser, after a change to something besides a control."""
        self._tell_player()
        self.frame()

    def png(self, width: int = WIDTH) -> bytes:
        """Return a still picture of the controls' current values."""
        with _DRAWING, theme.themed():
            self.frame(width=width)
            self.figure.savefig(file := io.BytesIO(), format="png", dpi="figure")
        return file.getvalue()

    def frame(self, state: State | None = None, width: int | None = None) -> Frame:
        """Draw a frame for the player. Controls that `state` leaves out have their own values."""
        values = self._values_at(state or {})
        with _DRAWING, theme.themed(), collect_caveats():  # warnings would bury the picture
            self._stale = False
            try:
                if width not in (None, self._canvas.width):
                    self._lay_out(NARROW if width == NARROW else WIDTH)
                self._frame, self._error = self._draw_frame(values), None
            except Exception:
                self._stale = True
                raise
            self._stale = bool(state)
            return self._frame

    # The machinery.

    def _control_box(self, play: str | None) -> ipywidgets.Box:
        rows = [self._inputs[name] for name in sorted(self._inputs, key=lambda name: name == play)]
        flow = ipywidgets.Layout(flex_flow="row wrap", max_width=f"{WIDTH}px")
        return ipywidgets.Box(rows, layout=flow)

    def _state(self) -> State:
        traits = {name: synced_trait(control) for name, control in self._inputs.items()}
        return {name: getattr(self._inputs[name], x) for name, x in traits.items() if x}

    def _values_at(self, state: State) -> dict[str, Any]:
        return self.values | {name: value_at(self._inputs[name], x) for name, x in state.items()}

    def _lay_out(self, width: int) -> None:
        with theme.themed():
            self._canvas = Canvas(width, self.height)
            self.set_up(self._canvas.figure)
            if self.is_narrow:
                narrow.arrange(self._canvas, self.narrow_rows())
            self._canvas.fix()

    def _draw_frame(self, values: dict[str, Any]) -> Frame:
        canvas = self._canvas
        canvas.wipe()
        self._drawn, self._jumps = values, list[str]()
        self._handles: list[tuple[Axes, ArrayLike, dict[str, list[tuple[float, float]]]]] = []
        self._targets: list[tuple[Axes, str, ArrayLike, list[object]]] = []
        sentence = self.draw(**values)
        shapes = canvas.render()

        def on_screen(ax: Axes, points: ArrayLike) -> list[list[float]]:
            pixels = canvas.recorder.on_screen(ax.transData.transform(np.reshape(points, (-1, 2))))
            return np.nan_to_num(pixels, nan=-1e4).clip(-1e4, 1e4).round(1).tolist()

        content = {
            "size": [canvas.width, canvas.height],
            "background": canvas.background_name,
            "shapes": shapes,
            "sentence": sentence,
            "stage": f"{zlib.crc32(repr([canvas.limits(), self._jumps]).encode()):x}",
            "pause": bool(self.pauses_at(values)),
            "handles": [
                {
                    "place": on_screen(ax, place)[0],
                    "tracks": {
                        name: [settings(self._inputs[name]), on_screen(ax, track)]
                        for name, track in tracks.items()
                    },
                }
                for ax, place, tracks in self._handles
            ],
            "targets": [
                {"name": name, "points": on_screen(ax, points), "settings": held}
                for ax, name, points, held in self._targets
            ],
        }
        return Frame(content, canvas.background)

    def _frame_or_apology(self, state: State | None = None, width: int | None = None) -> Frame:
        with _DRAWING:
            try:
                return self.frame(state, width)
            except Exception as error:  # ipywidgets would swallow it, and the picture would freeze
                apology = {"sentence": f"The picture could not be updated: {error}", "pause": True}
                self._frame, self._error, self._stale = Frame(apology, []), error, bool(state)
                return self._frame

    def _mark_stale(self, _: object) -> None:
        self._stale = True  # the browser asks for the frame, unless it has it already

    def _catch_up(self) -> None:
        if self._stale:
            self._frame_or_apology()

    def _on_change(self, _: object) -> None:
        self._tell_player()
        self._frame_or_apology()

    def _about(self) -> dict[str, Any]:
        """Return what the player must know besides the frames."""
        controls = {
            name: {
                "label": control.description,
                "settings": settings(control),
                "readouts": [readout for readout, _ in positions(control)],
                "slides": hasattr(control, "readout"),
            }
            for name, control in self._inputs.items()
            if synced_trait(control)
        }
        play = {"play": self._play, "interval": self._interval}
        return {
            "description": self.description,
            "widths": [WIDTH, NARROW],
            "controls": controls,
        } | play

    def _tell_player(self, _: object = None) -> None:
        models = {name: [x.model_id, synced_trait(x)] for name, x in self._inputs.items()}
        edition = self._player.about.get("edition", 0) + 1
        self._player.about = self._about() | {"models": models, "edition": edition}

    def __repr__(self) -> str:
        return f"{self.description} {self.sentence}"

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the live widget, and a still picture for wherever widgets do not run."""
        with _DRAWING:
            picture = b64encode(compact(self.png())).decode()
            opening = {"frame": self._frame.content, "background": self._frame.background}
        edition = self._player.about["edition"]
        self._player.opening = packed(opening | {"state": self._state(), "edition": edition})
        view = {"version_major": 2, "version_minor": 0, "model_id": self.widget.model_id}
        data = {asleep.WIDGET: view, "image/png": picture, "text/plain": repr(self)}
        return data, {"image/png": {"width": WIDTH, "alt": repr(self)}}

    def _ipython_display_(self) -> None:
        """Show that bundle, and after it a note that is seen only when the kernel has gone."""
        data, metadata = self._repr_mimebundle_()
        display(data, metadata=metadata, raw=True)
        note = asleep.note(self._css_class, data["image/png"], self.description, self.sentence)
        display({"text/html": note}, metadata=asleep.NOTE_METADATA, raw=True)

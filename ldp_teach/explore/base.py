"""The base class of every explorer."""

from base64 import b64encode
from html import escape
from typing import Any, ClassVar

import ipywidgets
from IPython.display import display
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ldp_teach import _inputs
from ldp_teach._caveats import collect_caveats
from ldp_teach.explore import asleep
from ldp_teach.explore.canvas import DENSITY, WIDTH, Canvas, compact
from ldp_teach.explore.controls import play_button
from ldp_teach.plots.theme import themed

_UNSEEN = "position:absolute;width:1px;height:1px;overflow:hidden;clip-path:inset(50%)"


class Explorer:
    """Controls, a picture, and one live sentence under it.

    A subclass passes its controls to `__init__` and writes two methods. `set_up` makes the axes
    and all that never changes. `draw` gets the controls' values by name, plots on those axes as
    usual, and returns the sentence. What it plotted is wiped before the next frame, so a frame
    depends on the controls alone, as it must: Play skips frames when the kernel is busy.

    `draw` may change limits, titles and axis labels, at the price of a new background.

    >>> from ldp_teach import explore
    >>> explorer = explore.prior_likelihood_posterior()
    >>> explorer.set(obligors=0).sentence
    'No obligor has been seen, so ...'
    """

    #: What the picture shows, for readers who cannot see it.
    description: ClassVar[str]
    #: The picture's height in CSS pixels.
    height: ClassVar[int] = 380
    #: The control that moves in the book. By default it is Play's, or else the first slider.
    book_control: ClassVar[str | None] = None

    def __init__(
        self,
        controls: dict[str, ipywidgets.Widget],
        *,
        play: str | None = None,
        interval: int = 150,
    ) -> None:
        """`play` names the slider that a Play button steps, once in `interval` milliseconds."""
        self._inputs, self._held = dict(controls), False
        self._play, self._interval = play, interval
        self.controls = dict(controls)
        if play is not None:
            self.controls = {"play": play_button(controls[play], interval), **controls}
        self.sentence = ""
        self.error: Exception | None = None

        width = ipywidgets.Layout(width=f"{WIDTH}px", max_width="100%", margin="0")
        self.image = ipywidgets.Image(format="png", layout=width)
        self._caption = ipywidgets.HTML(layout=width)
        self.widget = ipywidgets.VBox([self._control_box(play), self.image, self._caption])
        self._css_class = f"ldp-{self.widget.model_id}"
        self.widget.add_class(self._css_class)

        with themed():
            self._canvas = Canvas(self.height)
            self.figure = self._canvas.figure
            self.set_up(self.figure)
            self._canvas.fix()
        self.refresh()
        for control in controls.values():
            control.observe(self._on_change, names="value")

    def set_up(self, figure: Figure) -> None:
        """Make the axes, with their limits, labels and legend."""
        raise NotImplementedError

    def draw(self, *args: Any, **values: Any) -> str:
        """Plot one frame, and return the sentence that gives its numbers."""
        raise NotImplementedError

    def _control_box(self, play: str | None) -> ipywidgets.Box:
        rows = [control for name, control in self._inputs.items() if name != play]
        if play is not None:
            centred = ipywidgets.Layout(width="352px", max_width="98%", padding="0 0 0 24px")
            rows += [self._inputs[play], ipywidgets.Box([self.controls["play"]], layout=centred)]
        flow = ipywidgets.Layout(flex_flow="row wrap", max_width=f"{WIDTH}px")
        return ipywidgets.Box(rows, layout=flow)

    @property
    def values(self) -> dict[str, Any]:
        """The controls' current values, by name."""
        return {name: control.value for name, control in self._inputs.items()}

    def set(self, **values: object) -> "Explorer":
        """Move several controls from code, and draw once."""
        self._held = True
        try:
            for name, value in values.items():
                control = self._inputs[_inputs.one_of("The control", name, self._inputs)]
                offered = [option[1] for option in getattr(control, "options", ())]
                if offered and value not in offered:
                    raise ValueError(f"{name} is {value!r}; its control offers {offered}.")
                control.value = value
        finally:
            self._held = False
            self.refresh()
        return self

    def legend(self, key: dict[str, Any], **options: Any) -> None:
        """Put a legend under the picture. `key` maps each label to a line's style or a patch."""
        marks = [Line2D([], [], **x) if isinstance(x, dict) else x for x in key.values()]
        self.figure.legend(marks, key, loc="outside lower center", **options)

    def refresh(self) -> None:
        """Draw the frame for the controls' current values."""
        with themed(), collect_caveats():  # a warning for each frame would bury the picture
            self._canvas.wipe()
            self.sentence, self.error = self.draw(**self.values), None
            self.image.value = self._canvas.render()
        self._say(self.sentence)

    def _on_change(self, _: object) -> None:
        if self._held:
            return
        try:
            self.refresh()
        except Exception as error:  # ipywidgets would swallow it, and the picture would freeze
            self.error, self.sentence = error, f"The picture could not be updated: {error}"
            self._say(self.sentence)

    def _say(self, sentence: str) -> None:
        """The Image widget has no alt text, so a description for screen readers follows it."""
        self._caption.value = (
            '<div class="tex2jax_ignore mathjax_ignore" style="line-height:1.45;min-height:3em">'
            f'<span style="{_UNSEEN}">{escape(self.description)}</span>'
            f'<span role="status">{escape(sentence)}</span></div>'
        )

    def __repr__(self) -> str:
        return f"{self.description} {self.sentence}"

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return the live widget, and a still picture for wherever widgets do not run."""
        view = {"version_major": 2, "version_minor": 0, "model_id": self.widget.model_id}
        data = {
            asleep.WIDGET: view,
            "image/png": b64encode(self.image.value).decode(),
            "text/plain": repr(self),
        }
        size = {"width": int(self.figure.bbox.width) // DENSITY, "alt": repr(self)}
        return data, {"image/png": size}

    def _ipython_display_(self) -> None:
        """Show that bundle, and after it a note that is seen only when the kernel has gone."""
        data, metadata = self._repr_mimebundle_()
        data["image/png"] = picture = b64encode(compact(self.image.value)).decode()
        display(data, metadata=metadata, raw=True)
        note = asleep.note(self._css_class, picture, self.description, self.sentence)
        display({"text/html": note}, metadata=asleep.NOTE_METADATA, raw=True)

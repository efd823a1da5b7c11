"""An explorer that uses all that the player offers, and whose picture is easy to measure."""

import time

from ldp_teach.explore import Explorer, controls


class Toy(Explorer):
    """A red square is at x. It jumps from 3 to 4, and Play stops at 6."""

    description = 'A "square" <i>moves</i>.'
    height = 200

    def __init__(self):
        chosen = {
            "x": controls.count_slider("Across", 0, 9, 1),
            "y": controls.steps("Up", [0.2, 0.5, 0.8], 0.5),
            "seconds": controls.choice("Wait", {"<none>": 0, "long": 1}),
            "picked": controls.picks("Picked", 3),
        }
        super().__init__(chosen, play="x", interval=400)

    def set_up(self, figure):
        self.ax = figure.add_subplot(xlim=(-1, 10), ylim=(-0.5, 1.5), xticks=[], yticks=[])

    def pauses_at(self, values):
        return values["x"] == 6

    def draw(self, x, y, seconds, picked):
        time.sleep(seconds)
        self.jump_on(x > 3)
        self.ax.plot(x, 1.2, "s", color="#ff0000")
        self.handle(self.ax, "x", "y")
        self.clickable(self.ax, "picked", [(0, -0.3), (4, -0.3), (8, -0.3)], range(3))
        return f"<b>{x}</b> and {y} after {seconds}, with {list(picked)}."

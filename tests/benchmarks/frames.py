"""Explorers' frames: their size, their cost, and Play in JupyterLab over a slow link.

A frame's cost is set against the same picture drawn afresh, as `interact` would: it builds a new
figure, computes, plots, and has the inline backend save it with a tight box.
Names of explorers, as in `a_bad_year rolling_ball`, measure only those.
"""

import asyncio
import io
import os
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory
from threading import Thread
from urllib.parse import urlsplit

from matplotlib.figure import Figure

from ldp_teach import explore
from ldp_teach.explore.canvas import packed
from ldp_teach.plots import themed
from tests.benchmarks.timing import report, seconds
from tests.browser import LabPage, chromium, jupyterlab, write_notebook

ROUND_TRIP = 0.15  # seconds
# In these, all of Play is continuous motion.
CONTINUOUS = [
    *("curvature_builds_the_prior", "inverting_the_test", "posterior_as_rho_grows"),
    *("prior_on_another_scale", "tail_against_degrees"),
]
# Presses Play, and returns the times at which the picture was painted until Play stopped.
# The player paints only when something has moved.
_PLAY = """async (explorer) => {
    const [pen, times] = [explorer.querySelector("canvas[role=img]").getContext("2d"), []];
    const [clear, button] = [pen.clearRect.bind(pen), explorer.querySelector(".ldp-play")];
    pen.clearRect = (...box) => (times.push(performance.now()), clear(...box));
    button.click();
    while (button.textContent === "Pause") await new Promise((done) => setTimeout(done, 100));
    return times;
}"""


def nearby(control):
    """Up to three positions next to a control's starting one, as a reader's drag would visit."""
    if hasattr(control, "options"):
        values = [o[1] if isinstance(o, tuple) else o for o in control.options]
        return values[max(control.index - 1, 0) :][:3]
    steps = [control.value + i * control.step for i in (-1, 0, 1)]
    return [value for value in steps if control.min <= value <= control.max]


def afresh(explorer, values):
    with themed():
        figure = Figure(figsize=explorer.figure.get_size_inches(), dpi=explorer.figure.dpi)
        explorer.set_up(figure)
        explorer.draw(**values)
        figure.savefig(io.BytesIO(), format="png", bbox_inches="tight")


def measure(name):
    """Mean seconds a frame, for the explorer's worst slider, and a frame's bytes."""
    live, twin = getattr(explore, name)(), getattr(explore, name)()
    start, pairs = live.values, []
    for key in start:
        control = live.controls[key]
        if not hasattr(control, "readout"):  # not a slider
            continue
        visits = [{key: value} for value in nearby(control) if value != start[key]]
        frames = [seconds(lambda v=v: live.set(**v), repeat=1) for v in visits]
        fresh = [seconds(lambda v=v: afresh(twin, start | v), repeat=1) for v in visits]
        pairs.append((mean(frames), mean(fresh), key))
        live.set(**{key: start[key]})
    return *max(pairs, key=lambda pair: pair[0] / pair[1]), len(packed(live.frame().content))


@contextmanager
def relay(address):
    """Yields another local address for this server, at which all bytes take half a round trip."""
    loop = asyncio.new_event_loop()

    async def carry(reader, writer):
        with suppress(ConnectionError):
            while data := await reader.read(2**16):
                loop.call_later(ROUND_TRIP / 2, writer.write, data)
        loop.call_later(ROUND_TRIP / 2, writer.close)

    async def connect(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", urlsplit(address).port)
        await asyncio.gather(carry(reader, far_writer), carry(far_reader, writer))

    server = loop.run_until_complete(asyncio.start_server(connect, "127.0.0.1", 0))
    Thread(target=loop.run_forever, daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/"
    finally:
        loop.call_soon_threadsafe(server.close)


def pictures_a_second(names):
    """Yields the rate of Play for each explorer, from its first new picture to its last."""
    with TemporaryDirectory() as folder:
        cells = [f"explore.{name}()" for name in names]
        write_notebook(Path(folder, "play.ipynb"), "from ldp_teach import explore", *cells)
        with (
            jupyterlab(["-m", "jupyterlab"], folder) as (address, token),
            relay(address) as slow,
            chromium() as browser,
        ):
            tab = LabPage(browser, (slow, token), "play.ipynb", width=1366, height=768)
            tab.run_all()
            for explorer in tab.explorers().all():
                explorer.scroll_into_view_if_needed()
                tab.page.wait_for_timeout(500)
                times = explorer.evaluate(_PLAY)
                yield 1000 * (len(times) - 1) / (times[-1] - times[0])
            assert tab.faults() == []
            tab.close()


def main(names=()):
    results, sizes = [], []
    for name in names or explore.__all__:
        frame, fresh, key, size = measure(name)
        sizes.append(size / 1000)
        figure = f"{frame / fresh:.2f} ({frame * 1e3:.0f} of {fresh * 1e3:.0f} ms)"
        results.append(report(f"frame of {name} ({key})", figure, "<= 0.25", frame <= fresh / 4))
    figure = f"{median(sizes):.1f} kB (largest {max(sizes):.1f})"
    results.append(report("median frame, as it is sent", figure, "<= 25", median(sizes) <= 25))
    played = [name for name in names or CONTINUOUS if getattr(explore, name)()._play]
    for name, rate in zip(played, pictures_a_second(played), strict=True):
        figure = f"{rate:.0f} a second (load {os.getloadavg()[0]:.1f})"
        results.append(report(f"Play of {name}", figure, ">= 45", rate >= 45))
    return all(results)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))

"""Three plots of a sampler's chains. Chapter 6 explains them."""

from collections.abc import Sequence
from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from ldp_teach import _inputs
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent, literal
from ldp_teach.sampling import diagnostics
from ldp_teach.sampling.chains import Chains
from ldp_teach.sampling.draws import DrawsMarginal

_MAX_PLOTS, _MAX_POINTS = 12, 4000


def _marginals(chains: Chains, names: str | Sequence[str] | None) -> list[DrawsMarginal]:
    """Return the marginals to draw. A name is a parameter, or one component such as "pd[BBB]"."""
    if not isinstance(chains, Chains):
        raise ValueError(f"chains is a {type(chains).__name__}; give what a sampler returned.")
    known = {part.name: [part] for part in chains.components()}
    known |= {name: chains.components(name) for name in chains.names}
    if isinstance(names, str):
        names = [names]
    parts = []
    for name in names or chains.names:
        parts += known[_inputs.one_of("A name", name, known)]
    if len(parts) > _MAX_PLOTS:
        raise ValueError(
            f"There are {len(parts)} quantities to draw, and room for {_MAX_PLOTS}. Choose "
            f"some, as in names={[part.name for part in parts[:2]]}."
        )
    return parts


def _label_axis(axis: Axis, part: DrawsMarginal) -> None:
    is_pd = part.name.partition("[")[0] == "pd"
    axis.set_label_text(literal(part.name.replace("pd", "PD", 1) if is_pd else part.name))
    if is_pd:
        in_percent(axis)


def trace(chains: Chains, names: str | Sequence[str] | None = None) -> Figure:
    """Plot each chain's path, and beside it each chain's histogram (chapter 6).

    Chains that have mixed look like one band of noise, and their histograms agree.

    >>> figure = trace(Chains({"x": np.random.default_rng(1).normal(size=(4, 100))}))
    >>> len(figure.axes[0].lines), plt.close(figure)
    (4, None)
    """
    parts = _marginals(chains, names)
    with theme.themed():
        figure = plt.figure(figsize=(7.6, 1.1 + 1.3 * len(parts)))
        rows = figure.subplots(len(parts), 2, sharey="row", width_ratios=[5, 1], squeeze=False)
        for part, (path, side) in zip(parts, rows, strict=True):
            edges = np.histogram_bin_edges(part.draws, 30)
            for draws, colour in zip(part.draws, cycle(theme.PALETTE), strict=False):
                path.plot(draws, color=colour, linewidth=0.7, alpha=0.75)
                counts = np.histogram(draws, edges)[0]
                side.stairs(counts, edges, orientation="horizontal", color=colour)
            _label_axis(path.yaxis, part)
            path.set_xlim(0, chains.shape[1] - 1)
            path.tick_params(labelbottom=part is parts[-1])
            side.set_xticks([])
        kind = "chain" if chains.independent else "walker"
        rows[0, 0].set_title(f"The path of each {kind}, one colour each")
        rows[-1, 0].set_xlabel("Draw")
        rows[-1, 1].set_xlabel("Frequency")
    return figure


def pairs(chains: Chains, names: str | Sequence[str] | None = None) -> Figure:
    """Plot each parameter's histogram, and its draws against every other's (chapter 7).

    >>> figure = pairs(Chains(dict(zip("xy", np.random.default_rng(1).normal(size=(2, 4, 100))))))
    >>> len(figure.axes), plt.close(figure)
    (3, None)
    """
    parts = _marginals(chains, names)
    count, thin = len(parts), 1 + parts[0].draws.size // _MAX_POINTS
    with theme.themed():
        figure = plt.figure(figsize=(7.6, max(3.0, min(1.9 * count, 7.6))))
        grid = figure.subplots(count, count, sharex="col", squeeze=False)
        for (i, j), ax in np.ndenumerate(grid):
            x, y = parts[j].draws.ravel(), parts[i].draws.ravel()
            if j > i:
                ax.remove()
                continue
            if i == j:
                ax.hist(x, 30, histtype="stepfilled", color=theme.BLUE, alpha=0.6)
                ax.set(yticks=[], ylabel="Frequency")
            else:
                ax.plot(x[::thin], y[::thin], ".", color=theme.BLUE, alpha=0.25, ms=3)
                _label_axis(ax.yaxis, parts[i])
            if i == count - 1:
                _label_axis(ax.xaxis, parts[j])
        figure.suptitle("The posterior, one parameter and one pair at a time", x=0.01, ha="left")
    return figure


def autocorrelation(
    chains: Chains, names: str | Sequence[str] | None = None, *, lags: int = 40
) -> Figure:
    """Plot how alike two draws are, against the number of sweeps between them (chapter 6).

    >>> figure = autocorrelation(Chains({"x": np.random.default_rng(1).normal(size=(4, 100))}))
    >>> float(figure.axes[0].lines[0].get_ydata()[0]), plt.close(figure)
    (1.0, None)
    """
    parts, lags = _marginals(chains, names), _inputs.count("lags", lags, least=1)
    with theme.themed():
        figure, ax = plt.subplots(figsize=(7.6, 3.0))
        curves = [diagnostics.autocorrelation(part.draws)[: lags + 1] for part in parts]
        lines = [ax.plot(y, dash)[0] for y, dash in zip(curves, cycle(theme.DASHES), strict=False)]
        ax.axhline(0, color=theme.GREY, linewidth=1)
        ax.set(title="How soon the chains forget", xlabel="Lag, in draws", ylabel="Autocorrelation")
        ax.set_xlim(0, len(curves[0]) - 1)
        ax.legend(lines, [literal(part.name) for part in parts], ncols=1 + len(parts) // 5)
    return figure

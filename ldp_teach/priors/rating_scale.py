"""One prior for all the PDs of a rating scale: a level and a shape. Derived in chapter 20."""

from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

import numpy as np
import pandas
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ldp_teach import _inputs, _labels
from ldp_teach._types import FloatArray, Seed
from ldp_teach.data.history import DefaultHistory, RatingHistory, by_grade
from ldp_teach.models.base import Model
from ldp_teach.priors.base import Prior, Range, SinglePrior, as_prior
from ldp_teach.priors.single import Pareto

_LEAST_SHAPE = 0.25  # Below this, a Dirichlet share is often too small for a float to add.
_USUAL_SPREAD = 2.0  # This is the median spread when there is no master scale.


class ScaleShape(NamedTuple):
    """The parameters of a `RatingScale` for the grades of one panel."""

    weights: FloatArray  # each grade's share of the obligor-years
    alphas: FloatArray  # the Dirichlet's parameters, one for each step between neighbours
    spread: float  # the median


@dataclass(frozen=True, repr=False, eq=False)
class RatingScale(Prior):
    """A prior for `GradedVasicek`'s PDs, in order from the best grade to the worst (chapter 20).

    Twenty priors on twenty small PDs would pull their common level up twenty times over. Here,
    with c_g = ndtri(pd_g):

        level  = the PDs' average over obligor-years   ~ `level`, by default the density p^(-1/2)
        spread = c_G - c_1                             ~ lognormal(median `spread`, `deviation`)
        (c_2 - c_1, ..., c_G - c_(G-1)) / spread       ~ Dirichlet(`concentration` x expected)

    The expected shares are those of a normal score cut into these grades, so they follow the
    obligors, and splitting a grade changes little. A `master` scale, which is a PD for each
    grade, sets the expected shares and the median spread instead. It does not set the level.

    >>> panel = RatingHistory([200, 500, 300], [0, 0, 2], grades=["A", "B", "C"])
    >>> pds = RatingScale().sample(panel, 1000, rng=1)
    >>> bool((pds["A"] < pds["B"]).all()), round(float((ndtri(pds.C) - ndtri(pds.A)).median()))
    (True, 2)
    """

    level: Prior = field(default_factory=lambda: Pareto(2))
    spread: float | None = field(default=None, kw_only=True)
    deviation: float = field(default=0.5, kw_only=True)
    concentration: float = field(default=15.0, kw_only=True)
    master: pandas.Series | FloatArray | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if isinstance(self.level, float | int | list | tuple | dict | np.ndarray | pandas.Series):
            raise ValueError(
                f"level is {self.level!r}, but it is a prior for the average PD, such as "
                "Uniform(0, 0.05). Give a bank's own PDs as master=..."
            )
        object.__setattr__(self, "level", as_prior(self.level))
        if self.level.is_joint or isinstance(self.level, RatingScale):
            raise ValueError(f"level is {self.level!r}; give a prior for one probability.")
        for name in ("deviation", "concentration"):
            object.__setattr__(self, name, _inputs.positive(name, getattr(self, name)))
        if self.spread is not None:
            object.__setattr__(self, "spread", _inputs.positive("spread", self.spread))
        if self.master is not None:
            master = _labels.as_pandas(self.master)
            values = _inputs.fractions("master", master, zero=False, one=False)
            if values.ndim != 1:
                raise ValueError(f"master is {self.master!r}; give one PD for each grade.")
            kept = master if isinstance(master, pandas.Series) else values
            object.__setattr__(self, "master", kept.copy())

    @property
    def supports(self) -> tuple[Range, ...]:
        """The range of the level, which is the average PD."""
        return self.level.supports

    def bind(self, model: Model, history: DefaultHistory, names: tuple[str, ...]) -> Prior:
        if not model.graded or names != ("pd",):
            raise ValueError(
                f"RatingScale is a prior for the PDs of GradedVasicek, not for {names[-1]} of "
                f"{model!r}. For one pool, use its level's prior, {self.level!r}."
            )
        return self

    def log_density(self, *values: ArrayLike) -> NoReturn:
        raise ValueError("RatingScale has no density until it meets a panel. Try its sample().")

    def on(self, history: RatingHistory) -> ScaleShape:
        """Return the weights, the Dirichlet's parameters and the median spread for these grades."""
        panel = by_grade(history)
        weights = panel.obligors.sum(axis=0) / panel.obligor_years
        if self.master is None:
            # Each grade's middle obligor has this normal score.
            scores = ndtri(np.cumsum(weights) - weights / 2)
            steps, spread = np.diff(scores), _USUAL_SPREAD
        else:
            steps = np.diff(ndtri(self._master_of(panel)))
            spread = float(steps.sum())
        alphas = np.maximum(self.concentration * steps / steps.sum(), _LEAST_SHAPE)
        return ScaleShape(weights, alphas, self.spread or spread)

    def _master_of(self, panel: RatingHistory) -> FloatArray:
        """Return the master scale's PDs, in the order of the panel's grades."""
        master = self.master
        if isinstance(master, pandas.Series) and {*panel.grades} < {*map(str, master.index)}:
            master = master.rename(str)[list(panel.grades)]  # a scale may have unused grades
        pds = np.asarray(_labels.in_order("master", master, panel.grades, "the history"), float)
        if len(pds) != len(panel.grades):
            raise ValueError(f"master has {len(pds)} PDs for the grades {list(panel.grades)}.")
        if (np.diff(pds) < 0).any() or (len(pds) > 1 and pds[0] == pds[-1]):
            raise ValueError(
                f"master is {pds.tolist()} for the grades {list(panel.grades)}, but it must rise "
                "from the first grade, the best, to the last."
            )
        return pds

    def sample(self, history: RatingHistory, size: int, *, rng: Seed = None) -> pandas.DataFrame:
        """Draw `size` scales for this panel's grades, a row each. Its defaults play no part."""
        if not isinstance(self.level, SinglePrior):
            raise ValueError(f"level is {self.level!r}, which has no quantiles to draw from.")
        shape, generator = self.on(history), _inputs.generator(rng)
        size = _inputs.count("size", size, least=1)
        level = self.level.quantile(generator.uniform(self.level.cdf(0), self.level.cdf(1), size))
        spread = generator.lognormal(np.log(shape.spread), self.deviation, (size, 1))
        # The thresholds rise from the best grade's, each by its share of the spread.
        probits = np.zeros((size, len(shape.weights)))
        if len(shape.alphas):
            probits[:, 1:] = np.cumsum(spread * generator.dirichlet(shape.alphas, size), axis=1)
        pds = ndtr(at_level(probits, shape.weights, level))
        return pandas.DataFrame(pds, columns=history.grades)

    def table(self) -> pandas.DataFrame:
        """Return the prior's settings."""
        usual = _USUAL_SPREAD if self.master is None else "the master scale's"
        settings = {
            "level": repr(self.level),
            "median spread": self.spread or usual,
            "deviation of log spread": self.deviation,
            "concentration": self.concentration,
            "steps follow": "the obligors" if self.master is None else "the master scale",
        }
        return pandas.DataFrame(settings, index=["prior"])

    def __repr__(self) -> str:
        master = "" if self.master is None else f", a master scale of {len(self.master)} grades"
        spread = "" if self.spread is None else f", spread={self.spread:g}"
        return (
            f"RatingScale({self.level!r}{spread}, deviation={self.deviation:g}, "
            f"concentration={self.concentration:g}{master})"
        )


def at_level(probits: FloatArray, weights: FloatArray, level: FloatArray) -> FloatArray:
    """Shift each row of rising `probits`, so that its PDs' weighted average is its `level`."""
    # The shift is found by bisection. It lies between those that put the two end grades at `level`.
    low, high = ndtri(level) - probits[:, -1], ndtri(level) - probits[:, 0]
    for _ in range(55):
        middle = (low + high) / 2
        too_low = ndtr(probits + middle[:, None]) @ weights < level
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return probits + low[:, None]

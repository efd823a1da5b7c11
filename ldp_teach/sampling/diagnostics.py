"""Diagnostics that show whether chains have mixed, and what their draws are worth (chapter 6).

Each function takes one quantity's draws as an array of chains x draws. The definitions are those
of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special, stats

from ldp_teach import _inputs
from ldp_teach._types import FloatArray

MIN_DRAWS = 4  # each half of a chain needs a variance


def _checked(draws: ArrayLike) -> FloatArray:
    array = np.atleast_2d(_inputs.numbers("draws", draws))
    if array.ndim != 2 or array.shape[1] < MIN_DRAWS or not len(array):
        raise ValueError(
            f"draws has shape {array.shape}; give chains x draws, with at least {MIN_DRAWS} draws."
        )
    return array


def safe_scale(x: FloatArray) -> float:
    """Return a power of 2 to divide x by, so that squares neither overflow nor vanish."""
    return float(np.ldexp(0.5, np.frexp(np.abs(x).max())[1]))


def _split(x: FloatArray) -> FloatArray:
    """Cut each chain into two, so that a drift shows as a disagreement between chains."""
    half = x.shape[1] // 2
    return np.vstack([x[:, :half], x[:, -half:]])


def _rank_normalise(x: FloatArray) -> FloatArray:
    """Replace each draw by the normal quantile of its rank, which removes any heavy tail."""
    return special.ndtri((stats.rankdata(x).reshape(x.shape) - 0.375) / (x.size + 0.25))


def _variances(x: FloatArray) -> tuple[float, float]:
    """Return W, the average variance within a chain, and the variance of all the draws."""
    chains, length = x.shape
    within = x.var(axis=1, ddof=1).mean()
    between = x.mean(axis=1).var(ddof=1) if chains > 1 else 0.0
    # The total is W (N - 1) / N + B, which is about W + B for a long chain.
    return within, within * (length - 1) / length + between


def _autocovariance(x: FloatArray) -> FloatArray:
    """Return the autocovariance at every lag, averaged over the chains. The FFT makes it fast."""
    length = x.shape[1]
    size = fft.next_fast_len(2 * length)
    power = np.abs(fft.rfft(x - x.mean(axis=1, keepdims=True), size)) ** 2
    return fft.irfft(power.mean(axis=0), size)[:length] / length


def _never_moves(x: FloatArray) -> bool:
    return bool((x == x[:, :1]).all())


def autocorrelation(draws: ArrayLike) -> FloatArray:
    """Return the correlation of draws 0, 1, 2, ... steps apart, averaged over chains (chapter 6).

    >>> autocorrelation([1, -1, 1, -1]).round(2)
    array([ 1.  , -0.75,  0.5 , -0.25])
    """
    x = _checked(draws)
    if _never_moves(x):
        return np.ones(x.shape[1])
    covariance = _autocovariance(x / safe_scale(x))
    return covariance / covariance[0]


def r_hat(draws: ArrayLike) -> float:
    """Return the rank-normalised split R-hat, which is close to 1 if the chains agree.

    It is the larger of the values for the draws and for their distances from the median, which
    catches chains that differ only in spread. Chains that never move get infinity (chapter 6).

    >>> x = np.random.default_rng(1).normal(size=(4, 1000))
    >>> r_hat(x) < 1.01, r_hat(x + np.arange(4)[:, None]) > 1.3
    (True, True)
    """
    x = _split(_checked(draws))
    if _never_moves(x):
        return np.inf
    x = x / safe_scale(x)
    r_hats = []
    for quantity in (x, np.abs(x - np.median(x))):
        within, total = _variances(_rank_normalise(quantity))
        if within > 0:
            # R-hat = sqrt((W + B) / W)
            r_hats.append(np.sqrt(total / within))
    return float(max(r_hats))


def _effective_size(x: FloatArray) -> float:
    """Return the effective size, with the autocorrelations cut off by Geyer's (1992) rule.

    For a reversible chain the sums of lags (0, 1), (2, 3), ... are positive and falling. So the
    first that is not positive marks where noise has taken over.
    """
    if _never_moves(x):
        return 1.0
    within, total = _variances(x)
    r = 1 - (within - _autocovariance(x)) / total  # the autocorrelation at each lag
    r[0] = 1
    pair_count = max((x.shape[1] - 1) // 2, 1)
    pair_sums = r[: 2 * pair_count].reshape(-1, 2).sum(axis=1)
    cut = int(np.append(pair_sums[:-1] <= 0, True).argmax())  # the first that is not positive
    falling = np.minimum.accumulate(pair_sums[:cut])
    # N_eff = N / (1 + 2 r_1 + 2 r_2 + ...)
    autocorrelation_time = 2 * falling.sum() - 1 + max(r[2 * cut], 0)
    return float(x.size / max(autocorrelation_time, 1 / np.log10(x.size)))


def _size_at_quantile(x: FloatArray, q: float) -> float:
    """Return the effective size of the share of draws that are at most their q quantile.

    Where the quantile is the largest draw that share is 1 throughout, though the chains move. The
    share strictly below it is then used.
    """
    edge = np.quantile(x, q)
    below = x <= edge if edge < x.max() else x < edge
    return _effective_size(_split(below.astype(float)))


def effective_size(draws: ArrayLike, *, kind: str = "bulk") -> float:
    """Return how many independent draws would be as informative as these (chapter 6).

    `kind` says about what: "bulk" for the centre, by ranks; "tail" for the worse of the 5% and
    95% quantiles; "mean" for the mean. Chains that never move count as one draw.

    >>> x = np.random.default_rng(1).normal(size=(4, 500))
    >>> round(effective_size(np.repeat(x, 5, axis=1)), -3)  # 10,000 draws, each 5 times
    2000.0
    """
    x = _checked(draws)
    x = x / safe_scale(x)
    if _inputs.one_of("kind", kind, ["bulk", "tail", "mean"]) == "tail":
        return min(_size_at_quantile(x, q) for q in (0.05, 0.95))
    return _effective_size(_rank_normalise(_split(x)) if kind == "bulk" else _split(x))


def monte_carlo_error(draws: ArrayLike, *, quantile: float | None = None) -> float:
    """Return the standard error of the draws' mean, or of a `quantile` (chapter 6).

    For a quantile, the share of draws below it is uncertain like a binomial proportion of the
    effective size. The error is half the range of values that this covers.

    >>> round(monte_carlo_error(np.random.default_rng(1).normal(size=(4, 2500))), 2)
    0.01
    """
    x = _checked(draws)
    if quantile is None:
        s = (x / safe_scale(x)).std(ddof=1) * safe_scale(x)
        # error = s / sqrt(N_eff)
        return float(s / np.sqrt(effective_size(x, kind="mean")))
    q = _inputs.level("quantile", quantile)
    size = _size_at_quantile(x, q)
    shares = special.betaincinv(size * q + 1, size * (1 - q) + 1, special.ndtr([-1, 1]))
    low, high = np.quantile(x, shares)
    return float(high / 2 - low / 2)

"""How often margins and the intervals of overlapping windows hold. See docs/methods/calibration.md.

It fails if a 90% margin whose model is right holds less than 80% of the time, over all grades.
"""

import sys
import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import ldp_teach as ldp
from ldp_teach.numerics.filter import draw_path

PDS = np.array([0.0001, 0.0004, 0.0015, 0.005, 0.02])
OBLIGORS, HISTORIES = [[150, 250, 250, 120, 40]] * 10, 150


def margins(true_theta, theta):
    truth, model = ldp.GradedVasicek(PDS, 0.12, true_theta), ldp.GradedVasicek(None, 0.12, theta)
    held = []
    for seed in range(HISTORIES):
        history, prior = truth.simulate(OBLIGORS, rng=seed), ldp.priors.RatingScale()
        run = {"draws": 80, "warmup": 80, "check": False, "progress": False, "rng": 1000 + seed}
        chains = ldp.sample_posterior(model, history, prior, **run)
        held.append(ldp.margin_of_conservatism(chains)["with margin"] >= PDS)
    return np.mean(held, axis=0)


def windows(pd, rho, true_theta, theta, rng):
    """Each quarter has its own factor, and its defaulters are replaced."""
    factors = draw_path(true_theta**0.25, np.arange(40), rng, (1000,))
    quarters = rng.binomial(1000, ldp.conditional_pd(pd / 4, rho, factors))
    counts = sliding_window_view(quarters, 4, axis=1).sum(axis=2)
    for per_year, stated in ((4, theta), (1, 0)):
        found = (
            ldp.overlapping_windows([1000] * 37, k, per_year=per_year, theta=stated) for k in counts
        )
        low, high = np.transpose([each.interval() for each in found])
        yield np.mean((low <= pd) & (pd <= high))


def main():
    warnings.simplefilter("ignore", ldp.DoubtfulResultWarning)
    rng = np.random.default_rng(1)
    for case in [
        (0.001, 0, 0, 0),
        (0.01, 0, 0, 0),
        (0.01, 0.12, 0, 0),
        (0.01, 0.12, 0.5, 0.5),
        (0.01, 0.12, 0.5, 0),
        (0.001, 0.12, 0, None),
        (0.01, 0.12, 0, None),
        (0.01, 0.12, 0.5, None),
    ]:
        print("windows: PD, rho, true and stated theta", case, *windows(*case, rng), flush=True)
    failed = False
    for true_theta, theta in [(0.7, 0.7), (0.7, 0), (0, 0)]:
        held = margins(true_theta, theta)
        print(f"margins: true theta {true_theta}, stated {theta}:", held.round(2), flush=True)
        failed |= theta == true_theta and held.mean() < 0.8
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

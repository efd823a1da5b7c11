"""`RatingScale` under three centres, on enough samples to tell them apart.

It prints the second table of docs/methods/scale.md, and judges the contest's target, since a
hundred samples leave a score uncertain by 0.04. For speed, the prior's own draws are weighed by
the likelihood; the tests hold the sampler to that method.
"""

import sys

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri, softmax

import ldp_teach as ldp
from ldp_teach.priors import RatingScale
from tests.benchmarks.contest import BANKS, SP, thinned
from tests.benchmarks.timing import report

FACTORS = np.linspace(-4.5, 4.5, 19)


def centres(weights):
    """The options of each prior, for grades with these shares of the obligors."""
    reach = np.ptp(ndtri(np.cumsum(weights) - weights / 2))
    return {
        "default": {},
        "even steps": {"master": ndtr(np.linspace(-4, -2, len(weights)))},
        "gentler": {"spread": 0.45 * reach, "deviation": 0.4},
    }


def play(field, whole, seed):
    """By prior, for 100 samples: the mean absolute log ratio, and the share of intervals that hold.

    `whole` is a panel with the field's shares of obligors.
    """
    (draw, truth, judged), rng = field, np.random.default_rng(seed)
    panels = [draw(rng) for _ in range(100)]
    weights, results = whole.obligors.sum(axis=0) / whole.obligor_years, {}
    levels = stats.loguniform(weights @ truth / 15, min(8 * weights @ truth, 0.5))
    for name, options in centres(weights).items():
        pds = RatingScale(levels, **options).sample(whole, 8000, rng=rng).to_numpy()
        chances = ldp.conditional_pd(pds[:, None], 0.12, FACTORS[:, None]).clip(1e-300, 1 - 1e-16)
        logs = np.log(np.concatenate([chances, 1 - chances], axis=2)).reshape(-1, 2 * len(weights))
        scores = []
        for panel in panels:
            yearly = np.exp(logs @ np.c_[panel.defaults, panel.obligors - panel.defaults].T)
            yearly = np.exp(-(FACTORS**2) / 2) @ yearly.reshape(len(pds), len(FACTORS), -1)
            heights = np.log(yearly + 1e-300).sum(axis=1)
            mass = softmax(heights + np.log(pds @ weights) / 2)  # from 1 / p to p^(-1/2)
            error = np.abs(np.log((mass @ pds)[judged] / truth[judged]))
            held = np.abs(mass @ (pds < truth) - 0.5)[judged] < 0.45
            scores.append([error.mean(), held.mean()])
        results[name] = np.array(scores)
    return results


def joined(plays):
    return {prior: np.vstack([each[prior] for each in plays]) for prior in plays[0]}


def show(label, results):
    cells = [
        f"{name} {np.exp(x[:, 0].mean()):.2f} ({x[:, 1].mean():.0%})" for name, x in results.items()
    ]
    print(f"{label:<34}", *cells, sep="   ", flush=True)


def main():
    banks = []
    for seed, (name, field) in enumerate(BANKS.items()):
        banks.append(play(field, field.draw(0), seed))
        show(name, banks[-1])
    show("banks", joined(banks))
    show("S&P 1%", results := joined([play(thinned(0.01), SP, seed) for seed in range(20)]))
    errors, held = results["default"].T
    score, error = np.exp(errors.mean()), errors.std() / np.sqrt(len(errors))
    figure = f"{score:.2f} ± {score * error:.2f}, holding in {held.mean():.0%}"
    met = score < 1.6 and held.mean() >= 0.85
    return report("RatingScale on 1% of S&P, 2,000 samples", figure, "< 1.60, >= 85%", met)


if __name__ == "__main__":
    sys.exit(not main())

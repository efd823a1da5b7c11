"""`RatingScale` against its targets, on enough samples to judge them, and beside two rivals.

It prints the accuracy tables of docs/methods/scale.md. The posteriors are weighted curves.
"""

import sys
import warnings

import numpy as np
from scipy.special import expit

import ldp_teach as ldp
from tests.benchmarks.contest import BANKS, BELL, COLUMNS, MODEL, simulated
from tests.benchmarks.timing import report
from tests.benchmarks.weighted_curves import logit_lines, prior_draws

#: The cases on which the prior was chosen: fields, the largest error, and the least coverage.
TARGETS = {
    "S&P 1%": (COLUMNS["S&P 1%"][:1] * 4, 1.72, 0.85),
    "banks": (list(BANKS.values()), 1.85, 0.85),
    "20 grades": (COLUMNS["20 grades"][:1] * 3, np.inf, 0.85),
    "flat": (COLUMNS["flat"][:1] * 8, 1.75, 0.85),
    "cliff": (COLUMNS["cliff"][:1] * 8, 2.4, 0.8),
}
#: These cases were written after the prior was fixed. Do not change the prior to suit them.
CONFIRMING = {
    "flat, 4 unequal grades": simulated([0.006] * 4, [20, 120, 60, 10]),
    "flat, 12 grades": simulated([0.001] * 12, [120] * 12),
    "gentle, 8 grades": simulated(np.geomspace(0.002, 0.006, 8), [45] * 8),
    "steep, 10 grades": simulated(np.geomspace(5e-5, 0.15, 10), BELL[1::2] // 2),
    "cliff in mid-scale": simulated([0.0004] * 4 + [0.012] * 4, [90, 90, 60, 60, 40, 30, 20, 10]),
    "cliff at the end, 9 grades": simulated([0.001] * 8 + [0.04], [70] * 8 + [15]),
    "two cliffs": simulated([0.0003] * 3 + [0.004] * 3 + [0.05], [150] * 3 + [50] * 3 + [12]),
    "S-shaped, 14 grades": simulated(0.0003 + 0.02 * expit(np.arange(14) - 9), BELL[3:17] // 2),
}


def play(fields, rng):
    """By method and field, over 100 samples: the mean absolute log ratio, and the coverage."""
    results = {}
    for draw, truth, judged, weights in fields:
        panels, level = [draw(rng) for _ in range(100)], weights @ truth
        methods = {
            "default": prior_draws(weights, level, rng),
            "regular only": prior_draws(weights, level, rng, deviation=0.5, concentration=15),
            "logit line": logit_lines(weights, level),
        }
        for name, curves in methods.items():
            mass = np.array([curves.posterior(panel) for panel in panels])
            error = np.abs(np.log((mass @ curves.pds)[:, judged] / truth[judged]))
            held = np.abs(mass @ (curves.pds < truth) - 0.5)[:, judged] < 0.45
            results.setdefault(name, []).append([error.mean(axis=1), held.mean(axis=1)])
            if name == "default":
                results.setdefault("by grade", []).append(held.mean(axis=0))
    return results


def show(label, fields, rng):
    """Print each method's typical error and coverage, and return the default's."""
    results = play(fields, rng)
    by_grade = results.pop("by grade")
    print(f"{label}, {100 * len(fields):,} samples")
    for name, scores in results.items():
        errors, held = np.hstack(scores)
        factor, noise = np.exp(errors.mean()), errors.std() / np.sqrt(len(errors))
        print(f"  {name:<13} {factor:.2f} ± {factor * noise:.2f}, holding in {held.mean():.1%}")
    if fields[0] is fields[-1]:
        print("  the default, by grade:", *(f"{x:.0%}" for x in np.mean(by_grade, axis=0)))
    errors, held = np.hstack(results["default"])
    return np.exp(errors.mean()), held.mean()


def beside_the_sampler(label, field, rng):
    """Print both methods' figures on the same ten samples, and how far apart their means are."""
    draw, truth, judged, weights = field
    curves, means, held = prior_draws(weights, weights @ truth, rng), [], []
    for panel in [draw(rng) for _ in range(10)]:
        pd = ldp.sample_posterior(MODEL, panel, ldp.priors.RatingScale(), rng=rng)["pd"]
        low, high = np.asarray(pd.interval(0.9))
        means.append([curves.mean(panel), pd.mean()])
        held.append([curves.holds(panel, truth), (low < truth) & (truth < high)])
    logs = np.log(np.array(means)[..., judged] / truth[judged])  # samples x methods x grades
    errors, shares = np.exp(np.abs(logs).mean(axis=(0, 2))), np.array(held)[..., judged]
    gap = np.abs(logs[:, 0] - logs[:, 1]).mean()
    print(f"{label}: weighted curves and the sampler differ by {gap:.1%}.", end=" ")
    print("Errors", errors.round(2), "coverage", shares.mean(axis=(0, 2)).round(2))


def main(parts):
    warnings.simplefilter("ignore", ldp.DoubtfulResultWarning)
    met = []
    for seed, (label, (fields, most, least)) in enumerate(TARGETS.items()):
        if "targets" in parts:
            error, held = show(label, fields, np.random.default_rng(seed))
            figure, target = f"{error:.2f}, holding in {held:.0%}", f"<= {most}, >= {least:.0%}"
            met.append(report(label, figure, target, error <= most and held >= least))
        if "sampler" in parts:
            beside_the_sampler(label, fields[0], np.random.default_rng(seed))
    for seed, (label, field) in enumerate(CONFIRMING.items()):
        if "confirming" in parts:
            show(label, [field] * 3, np.random.default_rng(seed))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:] or ["targets", "sampler", "confirming"]))

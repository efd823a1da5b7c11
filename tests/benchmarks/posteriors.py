"""Posteriors over two or three unknowns. Each has its own process, for the sake of its memory."""

import resource
import subprocess
import sys

import numpy as np

import ldp_teach as ldp
from ldp_teach import CreditRiskPlus, Vasicek
from ldp_teach.priors import Exponential, Jeffreys, Uniform
from tests.benchmarks.likelihood import MOODYS, simulated_log_likelihood
from tests.benchmarks.timing import report, seconds

SOVEREIGNS, RATES = ldp.datasets.sovereigns(), {"mu": Exponential(1), "sigma": Exponential(1)}
#: The model, history and prior; and limits, in baselines and MB. The first pair is the target.
CASES = {
    "pd and rho, Jeffreys": (Vasicek(), MOODYS, Jeffreys(), 400, 200),
    "pd and rho, flat": (Vasicek(), MOODYS, Uniform(), 400, 200),
    "pd and rho at theta 0.6": (Vasicek(theta=0.6), MOODYS, Uniform(), 600, 300),
    "pd and theta": (Vasicek(rho=0.18, theta=None), MOODYS, Uniform(), 400, 300),
    "rho and theta": (Vasicek(pd=0.001, theta=None), MOODYS, Uniform(), 2000, 300),
    "mu and sigma at theta 0.8": (CreditRiskPlus(theta=0.8), SOVEREIGNS, RATES, 600, 300),
    "pd, rho and theta, sampled": (Vasicek(theta=None), MOODYS, Uniform(), 2000, 300),
}


def one(name):
    model, history, prior, most, room = CASES[name]
    rng = np.random.default_rng(1)

    def work():
        if len(model.unknowns) < 3:
            return ldp.posterior(model, history, prior)[model.unknowns[0]].mean()
        return ldp.sample_posterior(model, history, prior, rng=1, progress=False)

    taken = seconds(work, repeat=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    cost = taken / seconds(lambda: simulated_log_likelihood(rng), number=5)
    figure = f"{cost:.0f} baselines ({taken:.1f} s), {peak:.0f} MB"
    return report(name, figure, f"<= {most}, {room} MB", cost <= most and peak <= room)


if __name__ == "__main__":
    if sys.argv[1:]:
        sys.exit(not one(sys.argv[1]))
    runs = [subprocess.call([sys.executable, "-m", __spec__.name, name]) for name in CASES]
    sys.exit(any(runs))

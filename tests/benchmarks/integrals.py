"""What each special rule for the factor's integral saves, against the placed grid."""

import sys

import numpy as np

import ldp_teach as ldp
from ldp_teach.numerics.count_families import ProbitBinomial
from ldp_teach.numerics.vasicek_likelihood import on_placed_grid
from ldp_teach.risk.granular import GranularLosses
from tests.benchmarks.likelihood import MOODYS
from tests.benchmarks.timing import report, seconds


def main():
    rng, (n, k, years) = np.random.default_rng(1), (MOODYS.obligors, MOODYS.defaults, MOODYS.years)
    one = np.array([[0.001], [0.18], [0.6]])
    many = np.array([ldp.Vasicek(0.001, 0.2).simulate(n, rng=rng).defaults for _ in range(200)])
    pd, rho = 10 ** rng.uniform(-4, -2, 200), rng.uniform(0.05, 0.3, 200)
    races = {
        "one even grid: a log-likelihood": (
            lambda: ldp.Vasicek()._log_likelihood(MOODYS, *one),
            lambda: on_placed_grid(n, k, years, *one),
        ),
        "the lattice: every count of 1,000, for 50 cases": (
            lambda: GranularLosses.of(pd[:50], rho[:50]).count_distribution(1000),
            lambda: [ldp.Vasicek(pd[i], rho[i]).count_distribution(1000) for i in range(50)],
        ),
        "Gauss-Hermite: 200 simulated histories": (
            lambda: ProbitBinomial(n).log_probability(many, pd[:, None], rho[:, None]),
            lambda: on_placed_grid(n, many, years, pd, rho, 0 * pd),
        ),
    }
    met = []
    for name, (special, placed) in races.items():
        gain = seconds(placed, repeat=3) / seconds(special, number=20)
        met.append(report(name, f"{gain:.0f} times as fast", ">= 3", gain >= 3))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())

"""The exact filter against Tasche's simulation, on Moody's 21 years."""

import sys
from itertools import count

import numpy as np
from scipy import special

import ldp_teach as ldp
from ldp_teach.priors import Conservative, Uniform
from tests.benchmarks.timing import report, seconds

MOODYS = ldp.datasets.moodys_investment_grade()


def simulated_log_likelihood(rng, pd=0.001, rho=0.18, theta=0.6, paths=10_000):
    """The baseline: Tasche (2013), equation 24, vectorised, without the binomial coefficients."""
    n, k, years = MOODYS.obligors, MOODYS.defaults, MOODYS.years
    root = np.linalg.cholesky(theta ** np.abs(years - years[:, None]))
    y = rng.standard_normal((paths, len(years))) @ root.T
    g = special.ndtr((special.ndtri(pd) - np.sqrt(rho) * y) / np.sqrt(1 - rho))
    return special.logsumexp(np.log(g) @ k + np.log1p(-g) @ (n - k)) - np.log(paths)


def baseline():
    """The seconds of one simulated log-likelihood, which is the unit of cost."""
    rng = np.random.default_rng(1)
    return seconds(lambda: simulated_log_likelihood(rng), number=5)


def appendix_b():
    """Both fits, twelve bounds and six posterior means."""
    fitted = ldp.maximum_likelihood(ldp.Vasicek(theta=None), MOODYS).model
    given = ldp.Vasicek(rho=0.18, theta=0.6)
    ldp.maximum_likelihood(given, MOODYS)
    for model in (ldp.Vasicek(rho=fitted.rho, theta=fitted.theta), given):
        bounds = [ldp.upper_bound(model, MOODYS, c) for c in (0.5, 0.75, 0.9, 0.95, 0.99, 0.999)]
        for prior in (Uniform(0, 0.1), Uniform(0, bounds[4]), Conservative()):
            ldp.posterior(model, MOODYS, prior)["pd"].mean()


def main():
    unit, calls = baseline(), count()

    def exact():  # new parameters each time, as in a search
        return ldp.Vasicek(0.001, 0.18, 0.6 + 1e-9 * next(calls)).log_likelihood(MOODYS)

    one, whole = seconds(exact, number=300), seconds(appendix_b, repeat=3)
    first = f"1/{unit / one:.0f} ({one * 1e3:.2f} of {unit * 1e3:.1f} ms)"
    second = f"{whole / unit:.0f} baselines ({whole:.2f} s)"
    return all(
        [
            report("one exact log-likelihood", first, "<= 1/50", one <= unit / 50),
            report("Tasche's Appendix B", second, "<= 100", whole <= 100 * unit),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())

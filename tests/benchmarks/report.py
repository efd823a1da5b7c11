"""What a whole validation report costs, with stated PDs and 18 years of simulated defaults."""

import sys
from functools import partial

import numpy as np

import ldp_teach as ldp
from ldp_teach.course import validation_report
from ldp_teach.models.one_factor import conditional_pd
from tests.benchmarks.likelihood import simulated_log_likelihood
from tests.benchmarks.timing import report, seconds

#: The number of grades, the report's rho, and the most baselines that it may cost.
CASES = [(9, 0.12, 250), (9, 0.5, 400), (22, 0.12, 500)]


def bank(grades, rng):
    """Return a history of 300 obligors a grade with a rho of 0.12, and its true PDs."""
    pds, obligors = np.geomspace(0.0003, 0.1, grades), np.full((18, grades), 300)
    defaults = rng.binomial(obligors, conditional_pd(pds, 0.12, rng.normal(size=(18, 1))))
    names = [str(grade + 1) for grade in range(grades)]
    return ldp.RatingHistory(obligors, defaults, range(2008, 2026), grades=names), pds


def main():
    rng, met = np.random.default_rng(1), []
    baseline = seconds(lambda: simulated_log_likelihood(rng), number=5)
    for grades, rho, most in CASES:
        panel, pds = bank(grades, np.random.default_rng(grades))
        whole = seconds(partial(validation_report, panel, pd=pds, rho=rho), repeat=2)
        what = f"the report on {grades} grades, with rho {rho}"
        figure = f"{whole / baseline:.0f} baselines ({whole:.1f} s)"
        met.append(report(what, figure, f"<= {most}", whole <= most * baseline))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())

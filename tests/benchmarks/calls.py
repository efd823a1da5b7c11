"""One call of every public function and command, on an input of any size and correlation."""

import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import ldp_teach as ldp
from ldp_teach import Binomial, CreditRiskPlus, GradedVasicek, Vasicek, cli, course, plots, risk
from ldp_teach import validation as tests
from ldp_teach.priors import Conservative, Exponential, Jeffreys, RatingScale, Uniform

#: Commands that take no data. They serve for ever, or run every chapter, which `chapters` times.
NOT_CALLED = {"ldp-teach book", "ldp-teach site", "ldp-teach preview"}
PD, THETA = 0.002, 0.3
PDS = np.geomspace(3e-4, 0.02, 7)
GRADES = list("ABCDEFG")


@dataclass(frozen=True)
class Inputs:
    """A low-default portfolio, drawn from the seed. It has 20 years of about 1,000 obligors."""

    rho: float = 0.12
    years: int = 20
    obligors: int = 1000
    seed: int = 1

    def rng(self):
        return np.random.default_rng(self.seed)

    def _with_defaults(self, model, sizes):
        """Draw until three years have a default. At a high rho, most histories have none."""
        rng = self.rng()
        while True:
            history = model.simulate(rng.poisson(sizes), rng=rng)
            if np.count_nonzero(history.defaults.reshape(self.years, -1).any(axis=1)) >= 3:
                return history

    @cached_property
    def pool(self):
        return self._with_defaults(self.truth, [self.obligors] * self.years)

    @cached_property
    def panel(self):
        model = GradedVasicek(PDS, self.rho, THETA, grades=GRADES)
        shares = np.array([2, 4, 5, 4, 3, 1, 1]) / 20
        return self._with_defaults(model, np.tile(self.obligors * shares, (self.years, 1)))

    @cached_property
    def book(self):
        exposures, pds = self.rng().integers(1, 10, self.obligors), self.rng().random(self.obligors)
        return risk.Portfolio(exposures, 3e-4 * 60 ** self.rng().permutation(pds), rho=self.rho)

    @cached_property
    def paths(self):
        rates = 0.08 * (np.eye(7, 8, 1) + np.eye(7, 8, -1))
        rates[:, -1] += PDS
        return ldp.MigrationGenerator(rates, GRADES).simulate(self.obligors, rng=self.seed)

    @cached_property
    def moves(self):
        counts = self.rng().poisson(self.obligors / 8 * 0.1 ** abs(np.c_[:7] - np.r_[:8]))
        rows = [
            ["from", *GRADES, "default"],
            *([g, *c] for g, c in zip(GRADES, counts, strict=True)),
        ]
        return "\n".join(",".join(map(str, row)) for row in rows).encode()

    @cached_property
    def shares(self):
        return ldp.cohort_matrix(ldp.read_migrations(self.moves)).table().to_csv().encode()

    @cached_property
    def chains(self):
        draws = self.rng().normal(size=(2, 4, self.obligors))
        return ldp.Chains(dict(zip("xy", draws, strict=True)))

    @cached_property
    def graded_chains(self):
        model = GradedVasicek(rho=self.rho)
        return ldp.sample_posterior(model, self.panel, RatingScale(), rng=self.seed, check=False)

    @cached_property
    def posterior(self):
        return ldp.posterior(Vasicek(), self.pool, Uniform())

    @cached_property
    def folder(self):
        """A temporary folder, with the panel as a CSV file and as a pickle."""
        object.__setattr__(self, "_removed_at_exit", tempfile.TemporaryDirectory())
        folder = Path(self._removed_at_exit.name)
        self.panel.to_frame().to_csv(folder / "panel.csv", index=False)
        self.panel.to_frame().to_pickle(folder / "panel.pickle")
        return folder

    @cached_property
    def copy(self):
        command("copy", self.folder / "course")
        return self.folder / "course"

    truth = property(lambda self: Vasicek(PD, self.rho, THETA))
    model = property(lambda self: Vasicek(None, self.rho, THETA))
    pds = property(lambda self: self.book.pd)
    sizes = property(lambda self: self.panel.obligors.sum(axis=0))
    design = property(
        lambda self: {"test": "correlated", "rho": self.rho, "theta": THETA, "years": self.years}
    )


def command(*words):
    with tempfile.TemporaryDirectory() as folder:
        if cli.main([str(word).replace("OUT", folder) for word in words]):
            raise RuntimeError("The command failed.")


def report_command(x):
    stated = ",".join(f"{grade}={pd:.6f}" for grade, pd in zip(GRADES, PDS, strict=True))
    command("report", x.folder / "panel.csv", "--pd", stated, "--rho", x.rho, "-o", "OUT/a.html")


def axes():
    return Figure().subplots()


#: A key is a public name, and after a comma any variant. `x` is the `Inputs`. A call's inputs are
#: made before it is timed: they are the attributes of `x` that its code names.
CALLS = {
    "asset_correlation": lambda x: ldp.asset_correlation(PD, ldp.default_correlation(PD, x.rho)),
    "benjamin_cathcart_ryan": lambda x: ldp.benjamin_cathcart_ryan(x.model, x.panel, PDS / 2),
    "calibrate_scale": lambda x: ldp.calibrate_scale(PDS, x.sizes, 0.005),
    "cap_calibration": lambda x: ldp.cap_calibration(x.panel),
    "cohort_bootstrap": lambda x: ldp.cohort_bootstrap(x.panel, rng=x.seed),
    "cohort_matrix": lambda x: ldp.cohort_matrix(ldp.read_migrations(x.moves)),
    "compare_estimators": lambda x: ldp.compare_estimators(x.model, x.pool),
    "conditional_pd": lambda x: ldp.conditional_pd(x.pds, x.rho, -2),
    "confidence_interval": lambda x: ldp.confidence_interval(x.pool),
    "coverage": lambda x: ldp.coverage(PD, x.obligors * x.years),
    "default_correlation": lambda x: ldp.default_correlation(x.pds, x.rho),
    "duration_generator": lambda x: ldp.duration_generator(x.paths),
    "empirical_bayes": lambda x: ldp.empirical_bayes(x.pool.obligors, x.pool.defaults),
    "estimate_correlation": lambda x: ldp.estimate_correlation(x.pool, resamples=200, rng=x.seed),
    "factor_correlation": lambda x: ldp.factor_correlation(x.panel.pooled(), x.pool),
    "fisher_information": lambda x: ldp.fisher_information(Vasicek(PD, x.rho), x.pool.obligors),
    "load_pickle": lambda x: ldp.load_pickle(x.folder / "panel.pickle"),
    "margin_of_conservatism": lambda x: ldp.margin_of_conservatism(x.graded_chains),
    "max_to_sum": lambda x: ldp.max_to_sum(x.pds),
    "maximum_likelihood": lambda x: ldp.maximum_likelihood(Vasicek(theta=None), x.pool),
    "maximum_likelihood, graded": lambda x: ldp.maximum_likelihood(GradedVasicek(), x.panel),
    "maximum_likelihood, CreditRisk+": lambda x: ldp.maximum_likelihood(CreditRiskPlus(), x.pool),
    "merton_pd": lambda x: ldp.merton_pd(100 + x.pds, 60, 0.05, 0.2),
    "metropolis_within_gibbs": lambda x: ldp.metropolis_within_gibbs(
        lambda z: -z * z / 2, 0.0, draws=x.obligors, rng=x.seed
    ),
    "most_prudent": lambda x: ldp.most_prudent(x.model, x.panel),
    "overlapping_windows": lambda x: ldp.overlapping_windows(
        [x.obligors] * x.years, np.convolve(x.pool.defaults, [1, 1, 1, 1], "same")
    ),
    "path_bootstrap": lambda x: ldp.path_bootstrap(x.paths, rng=x.seed),
    "percent": lambda x: ldp.percent(PD),
    "posterior": lambda x: ldp.posterior(x.model, x.pool, Conservative()).table(),
    "posterior, pd and rho": lambda x: ldp.posterior(Vasicek(), x.pool, Uniform()),
    "posterior, Jeffreys": lambda x: ldp.posterior(Vasicek(), x.pool, Jeffreys()),
    "posterior, pd and theta": lambda x: ldp.posterior(
        Vasicek(None, x.rho, None), x.pool, Uniform()
    ),
    "posterior, CreditRisk+": lambda x: ldp.posterior(
        CreditRiskPlus(), x.pool, {"mu": Exponential(), "sigma": Exponential()}
    ),
    "profile_interval": lambda x: ldp.profile_interval(Vasicek(), x.pool, "pd"),
    "quasi_moment_matching": lambda x: ldp.quasi_moment_matching(x.panel),
    "read_history": lambda x: ldp.read_history(x.folder / "panel.csv"),
    "read_matrix": lambda x: ldp.read_matrix(x.shares),
    "read_migrations": lambda x: ldp.read_migrations(x.moves),
    "sample_posterior": lambda x: ldp.sample_posterior(Vasicek(), x.pool, Uniform(), rng=x.seed),
    "sample_posterior, graded": lambda x: ldp.sample_posterior(
        GradedVasicek(rho=x.rho), x.panel, RatingScale(), rng=x.seed
    ),
    "score_estimators": lambda x: ldp.score_estimators(Vasicek(0.01, x.rho), x.obligors),
    "upper_bound": lambda x: ldp.upper_bound(x.model, x.pool),
    "wald_intervals": lambda x: ldp.wald_intervals(Vasicek(rho=x.rho), x.pool),
    "Vasicek.log_likelihood": lambda x: x.truth.log_likelihood(x.pool),
    "Vasicek.factor_path": lambda x: x.truth.factor_path(x.pool),
    "Vasicek.count_distribution": lambda x: x.truth.count_distribution(x.obligors),
    "risk.creditriskplus_losses": lambda x: risk.creditriskplus_losses(
        x.book.exposures, x.pds, volatility=1, unit=1
    ),
    "risk.expected_loss": lambda x: risk.expected_loss(x.pds, 0.45),
    "risk.foundation_lgd": lambda x: risk.foundation_lgd("corporate"),
    "risk.irb_capital": lambda x: risk.irb_capital(x.pds),
    "risk.irb_correlation": lambda x: risk.irb_correlation(x.pds),
    "risk.irb_risk_weight": lambda x: risk.irb_risk_weight(x.pds),
    "risk.loss_distribution": lambda x: risk.loss_distribution(x.book),
    "risk.maturity_adjustment": lambda x: risk.maturity_adjustment(x.pds, 3),
    "risk.predictive_losses": lambda x: risk.predictive_losses(x.posterior, obligors=x.obligors),
    "risk.simulate_losses": lambda x: risk.simulate_losses(x.book, rng=x.seed),
    "risk.tail_dependence": lambda x: risk.tail_dependence(x.rho, nu=5),
    "risk.tail_probability": lambda x: risk.tail_probability(x.book, x.obligors / 4, rng=x.seed),
    "validation.adjust_p_values": lambda x: tests.adjust_p_values(x.pds),
    "validation.auc": lambda x: tests.auc(x.panel).interval(),
    "validation.backtest": lambda x: tests.backtest(x.panel, PDS, rho=x.rho, theta=THETA),
    "validation.backtest_by_year": lambda x: tests.backtest_by_year(
        x.panel, PDS, rho=x.rho, by_grade=True
    ),
    "validation.backtest_power": lambda x: tests.backtest_power(
        PD, x.obligors * x.years, **x.design
    ),
    "validation.calibration_test": lambda x: tests.calibration_test(
        x.panel, PDS, rho=x.rho, rng=x.seed
    ),
    "validation.compare_models": lambda x: tests.compare_models([Binomial(), Vasicek()], x.pool),
    "validation.concentration": lambda x: tests.concentration(x.sizes),
    "validation.goodness_of_fit": lambda x: tests.goodness_of_fit(Vasicek(), x.pool, rng=x.seed),
    "validation.migration_stability": lambda x: tests.migration_stability(
        ldp.read_migrations(x.moves)
    ),
    "validation.obligor_years_needed": lambda x: tests.obligor_years_needed(PD, **x.design),
    "validation.predictive_check": lambda x: tests.predictive_check(
        x.posterior, x.pool, rng=x.seed
    ),
    "validation.rejection_rates": lambda x: tests.rejection_rates(
        x.truth, Binomial(), x.pool.obligors, rng=x.seed
    ),
    "validation.rolling_forecasts": lambda x: tests.rolling_forecasts(x.model, x.pool, Uniform()),
    "plots.autocorrelation": lambda x: plots.autocorrelation(x.chains),
    "plots.forecast_bands": lambda x: plots.forecast_bands(
        tests.rolling_forecasts(Vasicek(PD, x.rho), x.pool), ax=axes()
    ),
    "plots.in_basis_points": lambda x: plots.in_basis_points(axes().xaxis),
    "plots.in_percent": lambda x: plots.in_percent(axes().xaxis),
    "plots.max_to_sum": lambda x: plots.max_to_sum(x.pds, ax=axes()),
    "plots.pairs": lambda x: plots.pairs(x.chains),
    "plots.predictive_overlay": lambda x: plots.predictive_overlay(
        tests.predictive_check(x.truth, x.pool, rng=x.seed), ax=axes()
    ),
    "plots.themed": lambda x: plots.themed().__enter__(),
    "plots.trace": lambda x: plots.trace(x.chains),
    "plots.use_theme": lambda x: plots.use_theme(),
    **{f"datasets.{n}": lambda x, n=n: getattr(ldp.datasets, n)() for n in ldp.datasets.__all__},
    "course.check": lambda x: course.check("1.1", 0.5),
    "course.first_review": lambda x: course.first_review(),
    "course.second_review": lambda x: course.second_review(),
    "course.submission_file": lambda x: course.submission_file(),
    "course.progress": lambda x: course.progress(1),
    "course.validation_report": lambda x: course.validation_report(
        x.panel, pd=list(PDS), rho=x.rho
    ),
    "ldp-teach report": report_command,
    "ldp-teach copy": lambda x: command("copy", "OUT/course"),
    "ldp-teach progress": lambda x: command("progress", x.copy),
    "ldp-teach assignment": lambda x: command("assignment", "-o", "OUT/course"),
}

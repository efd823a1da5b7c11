"""Default probabilities for low-default portfolios: a history, a model, a prior and a few verbs.

Pictures, widgets and exercise checks are in `ldp_teach.plots`, `ldp_teach.explore` and
`ldp_teach.course`, which load only when imported.
"""

from ldp_teach import priors, risk, validation
from ldp_teach._caveats import DoubtfulResultWarning
from ldp_teach._display import percent
from ldp_teach._version import __version__
from ldp_teach.data import datasets
from ldp_teach.data.history import DefaultHistory, RatingHistory
from ldp_teach.estimators.bounds import GradeOrderWarning, most_prudent, upper_bound
from ldp_teach.estimators.calibration import (
    benjamin_cathcart_ryan,
    calibrate_scale,
    quasi_moment_matching,
)
from ldp_teach.estimators.cap import cap_calibration
from ldp_teach.estimators.cohort_bootstrap import cohort_bootstrap
from ldp_teach.estimators.comparison import compare_estimators, score_estimators
from ldp_teach.estimators.correlation import (
    UndefinedEstimate,
    estimate_correlation,
    factor_correlation,
)
from ldp_teach.estimators.empirical_bayes import empirical_bayes
from ldp_teach.estimators.graded_fit import GradedFit
from ldp_teach.estimators.intervals import confidence_interval, coverage
from ldp_teach.estimators.likelihood import maximum_likelihood
from ldp_teach.estimators.migration import cohort_matrix, duration_generator, path_bootstrap
from ldp_teach.estimators.posterior import posterior
from ldp_teach.estimators.profile import profile_interval
from ldp_teach.estimators.wald import fisher_information, wald_intervals
from ldp_teach.estimators.windows import overlapping_windows
from ldp_teach.models import copulas
from ldp_teach.models.binomial import Binomial
from ldp_teach.models.creditrisk_plus import CreditRiskPlus
from ldp_teach.models.graded import GradedVasicek
from ldp_teach.models.migration import MigrationGenerator, MigrationMatrix
from ldp_teach.models.one_factor import (
    LargePortfolio,
    asset_correlation,
    conditional_pd,
    default_correlation,
    merton_pd,
)
from ldp_teach.models.vasicek import Vasicek
from ldp_teach.reading.reader import read_history, read_migrations
from ldp_teach.sampling.chains import Chains, NotMixedWarning
from ldp_teach.sampling.margin import margin_of_conservatism
from ldp_teach.sampling.max_to_sum import max_to_sum
from ldp_teach.sampling.metropolis import metropolis_within_gibbs
from ldp_teach.sampling.posterior import sample_posterior

__all__ = [
    "Binomial",
    "Chains",
    "CreditRiskPlus",
    "DefaultHistory",
    "DoubtfulResultWarning",
    "GradeOrderWarning",
    "GradedFit",
    "GradedVasicek",
    "LargePortfolio",
    "MigrationGenerator",
    "MigrationMatrix",
    "NotMixedWarning",
    "RatingHistory",
    "UndefinedEstimate",
    "Vasicek",
    "__version__",
    "asset_correlation",
    "benjamin_cathcart_ryan",
    "calibrate_scale",
    "cap_calibration",
    "cohort_bootstrap",
    "cohort_matrix",
    "compare_estimators",
    "conditional_pd",
    "confidence_interval",
    "copulas",
    "coverage",
    "datasets",
    "default_correlation",
    "duration_generator",
    "empirical_bayes",
    "estimate_correlation",
    "factor_correlation",
    "fisher_information",
    "margin_of_conservatism",
    "max_to_sum",
    "maximum_likelihood",
    "merton_pd",
    "metropolis_within_gibbs",
    "most_prudent",
    "overlapping_windows",
    "path_bootstrap",
    "percent",
    "posterior",
    "priors",
    "profile_interval",
    "quasi_moment_matching",
    "read_history",
    "read_migrations",
    "risk",
    "sample_posterior",
    "score_estimators",
    "upper_bound",
    "validation",
    "wald_intervals",
]

"""The course's interactive pictures. Each function runs with no arguments."""

# ruff: noqa: F401
import inspect

from ldp_teach.explore.base import Explorer
from ldp_teach.explore.foundations.a_bad_year import a_bad_year
from ldp_teach.explore.foundations.bayes_rule import bayes_rule
from ldp_teach.explore.foundations.estimator_scoreboard import estimator_scoreboard
from ldp_teach.explore.foundations.interval_coverage import interval_coverage
from ldp_teach.explore.foundations.inverting_the_test import inverting_the_test
from ldp_teach.explore.foundations.posterior_as_rho_grows import posterior_as_rho_grows
from ldp_teach.explore.foundations.posterior_year_by_year import posterior_year_by_year
from ldp_teach.explore.foundations.predict_and_update import predict_and_update
from ldp_teach.explore.foundations.prior_likelihood_posterior import prior_likelihood_posterior
from ldp_teach.explore.foundations.simulated_likelihood import simulated_likelihood
from ldp_teach.explore.foundations.simulated_years import simulated_years
from ldp_teach.explore.portfolios.correlation_as_years_accrue import correlation_as_years_accrue
from ldp_teach.explore.portfolios.grades_and_the_factor import grades_and_the_factor
from ldp_teach.explore.portfolios.prior_sensitivity import prior_sensitivity
from ldp_teach.explore.portfolios.simulation_race import simulation_race
from ldp_teach.explore.portfolios.tail_against_degrees import tail_against_degrees
from ldp_teach.explore.portfolios.tranche_under_both import tranche_under_both
from ldp_teach.explore.posteriors.copulas_at_equal_tau import copulas_at_equal_tau
from ldp_teach.explore.posteriors.curvature_builds_the_prior import curvature_builds_the_prior
from ldp_teach.explore.posteriors.cutting_the_sum import cutting_the_sum
from ldp_teach.explore.posteriors.joint_prior_maps import joint_prior_maps
from ldp_teach.explore.posteriors.posterior_flips import posterior_flips
from ldp_teach.explore.posteriors.prior_on_another_scale import prior_on_another_scale
from ldp_teach.explore.posteriors.rolling_ball import rolling_ball
from ldp_teach.explore.posteriors.runaway_chain import runaway_chain
from ldp_teach.explore.posteriors.running_ratios import running_ratios
from ldp_teach.explore.posteriors.sampler_steps import sampler_steps
from ldp_teach.explore.validating.backtest_power_curves import backtest_power_curves
from ldp_teach.explore.validating.calibration_ranks import calibration_ranks
from ldp_teach.explore.validating.cap_curve import cap_curve
from ldp_teach.explore.validating.curve_forming import curve_forming
from ldp_teach.explore.validating.drifting_cohort import drifting_cohort
from ldp_teach.explore.validating.expert_prior import expert_prior
from ldp_teach.explore.validating.rating_philosophy import rating_philosophy
from ldp_teach.explore.validating.thinning_roc import thinning_roc
from ldp_teach.explore.validating.upload_and_explore import upload_and_explore
from ldp_teach.explore.validating.what_a_prior_predicts import what_a_prior_predicts

__all__ = sorted(name for name, thing in globals().items() if inspect.isfunction(thing))

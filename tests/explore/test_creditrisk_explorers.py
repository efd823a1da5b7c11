"""What the explorers of chapters 8 to 10 draw, against the definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ldp_teach import DefaultHistory, explore
from ldp_teach.explore.posteriors.running_ratios import _sample


@pytest.mark.parametrize("rho", [0.0, 0.24])
def test_the_average_curve_bends_as_much_as_the_prior_says(rho):
    explorer = explore.curvature_builds_the_prior().set(rho=rho, pd=0.7)
    pds, average = next(x for x in explorer.ax.lines if x.get_lw() > 3).get_data()
    near = np.abs(pds - 0.7) < 0.04
    _, _, quadratic, linear, constant = np.polyfit(pds[near] - 0.7, average[near], 4)
    assert_allclose([linear, constant], 0, atol=1e-3)
    (stem,) = (line for line in explorer.ax.lines if line.get_gid() == "height")
    labels = [float(x.get_text().replace("−", "-")) for x in explorer.ax.get_yticklabels()]
    read_off = np.interp(stem.get_ydata()[1], explorer.ax.get_yticks(), labels)
    assert_allclose(np.sqrt(-2 * quadratic), read_off, rtol=1e-3)


def test_priors_carried_back_to_the_pd_are_the_beta_laws():
    explorer = explore.prior_on_another_scale(DefaultHistory(999, 2)).set(root=3.0)
    for panel, exact in (("b", stats.beta(1 / 3, 1)), ("d", stats.beta(0.5, 0.5))):
        pds, density = explorer.panels[panel].lines[0].get_data()
        assert_allclose(density, np.minimum(exact.pdf(pds), 6), rtol=1e-9)
    assert "0.250% on every scale" in explorer.sentence


def test_the_records_and_ratios_are_those_of_the_sample():
    sample = np.random.default_rng(1).pareto(1.5, 777)
    explorer = explore.running_ratios(sample)
    sizes, ratios = next(x for x in explorer.ratios.lines if x.get_label() == "order 2").get_data()
    assert sizes[-1] == 777
    assert_allclose(ratios, [max(sample[:n] ** 2) / sum(sample[:n] ** 2) for n in sizes])
    records = [(i + 1, x) for i, x in enumerate(sample) if x == max(sample[: i + 1])]
    assert_allclose(explorer.values_ax.lines[-1].get_xydata(), records)


@pytest.mark.parametrize(
    ("law", "exact"),
    [
        ("Pareto", stats.pareto(0.8).cdf),
        ("Pareto, limit 100", stats.truncpareto(0.8, 100).cdf),
        (
            "lognormal, above 1",
            lambda x: stats.halfnorm.cdf(0.8 * np.log(x) / np.log(1e5) * stats.halfnorm.isf(1e-5)),
        ),
    ],
)
def test_the_draws_have_the_distribution_that_is_named(law, exact):
    assert stats.kstest(_sample(law, 0.8, 1), exact).statistic < 0.005


def test_a_moment_whose_order_equals_the_tail_index_is_called_infinite():
    explorer = explore.running_ratios()
    assert "both infinite" in explorer.set(index=1.0).sentence
    assert "the variance is not" in explorer.set(index=2.0).sentence
    assert "both finite" in explorer.set(index=2.05).sentence

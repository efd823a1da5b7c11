import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit

import ldp_teach as ldp
from ldp_teach import copulas, explore, percent, priors
from tests.explorers import layout_faults


def test_every_verdict_follows_from_the_real_posterior(moodys):
    explorer = explore.sampler_steps()
    start = explorer.values["start_pd"], explorer.values["start_rho"]
    points, proposed, acceptance = explorer.chain(*start, 1.0)
    current, proposal = expit(points[:40]), expit(proposed[:40])
    assert tuple(points[0]) == start

    def density(x):
        likelihood = ldp.Vasicek().log_likelihood_at(moodys, pd=x[:, 0], rho=x[:, 1])
        return np.exp(likelihood) * (x * (1 - x)).prod(axis=1)

    probabilities = np.minimum(density(proposal) / density(current), 1)
    assert_allclose(acceptance[:40], probabilities, atol=2e-3)
    assert_allclose(
        current[1:], np.where((explorer.u < acceptance)[:39, None], proposal[:-1], current[:-1])
    )
    assert "the probability of acceptance" in explorer.set(move=1.5).sentence
    assert "rejected" in explorer.set(move=2).sentence


def test_a_good_step_size_forgets_the_start_and_a_tiny_one_does_not():
    explorer = explore.sampler_steps()

    def medians(step):
        starts = logit([(0.0005, 0.1), (0.05, 0.7)])
        return [np.median(expit(explorer.chain(*start, step)[0][:, 0])) for start in starts]

    assert_allclose(medians(1.0), 0.00206, rtol=0.25)  # the median by quadrature
    from_below, from_above = medians(0.03)
    assert from_above > 2 * from_below


def test_the_maps_without_a_copula_are_for_independent_priors():
    explorer = explore.joint_prior_maps(copula=False)
    assert set(explorer.values) == {"prior", "defaults"}
    assert "are 4.12% for the PD" in explorer.sentence


@pytest.mark.parametrize("counts", [(100, 0), (1, 1), ([10**5] * 3, [2000, 900, 3100])])
def test_sampler_steps_takes_any_history(counts):
    explorer = explore.sampler_steps(ldp.DefaultHistory(*counts), theta=0.3).set(move=4000)
    assert explorer.sentence.startswith("After 4,000 moves")
    assert layout_faults(explorer.figure) == []


def test_the_maps_give_the_librarys_posterior_means():
    explorer = explore.joint_prior_maps()
    for name, family in copulas.FAMILIES.items():
        joint = priors.Joint(family.from_tau(0.7), priors.Pareto(4), priors.Uniform(0, 1))
        mean = ldp.posterior(ldp.Vasicek(), ldp.DefaultHistory(100, 1), joint)["pd"].mean()
        sentence = explorer.set(prior="Pareto 4", copula=name, tau=0.7, defaults=1).sentence
        assert f"are {percent(mean)} for the PD" in sentence

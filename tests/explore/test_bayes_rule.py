"""The first explorer draws a true product, and answers to the mouse."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats

from ldp_teach import explore, percent
from ldp_teach.course.book.film import reels
from ldp_teach.explore.canvas import NARROW, WIDTH
from ldp_teach.explore.foundations.bayes_rule import _beta_prior
from tests.browser import LabPage, jupyterlab, write_notebook
from tests.explorers import layout_faults

CORNERS = list(itertools.product((0.01, 0.05), (0.008, 0.02)))


@pytest.mark.parametrize(("centre", "width"), CORNERS)
def test_the_centre_is_the_mode_and_the_width_is_the_standard_deviation(centre, width):
    prior, pds = stats.beta(*_beta_prior(centre, width)), np.linspace(0, 0.1, 10_001)
    assert pds[prior.pdf(pds).argmax()] == pytest.approx(centre, rel=1e-3)
    assert prior.std() == pytest.approx(width, rel=1e-6)


def test_the_posterior_is_the_shaded_product_enlarged():
    explorer = explore.bayes_rule().set(width=0.008, obligors=60, defaults=(3, 59, 60))
    pds = explorer.figure.axes[1].lines[0].get_xdata()
    likelihood, posterior, prior = (line.get_ydata() for line in explorer.ax.lines[:3])
    np.testing.assert_allclose(likelihood, 1770 * pds**2 * (1 - pds) ** 58, rtol=1e-9)
    product = prior * likelihood
    shaded = explorer.ax.collections[1].get_paths()[0].vertices[:, 1]
    assert shaded.max() == pytest.approx(product.max(), rel=1e-9)
    area = integrate.simpson(product, x=pds)
    enlarged = product * integrate.simpson(prior, x=pds) / area
    np.testing.assert_allclose(posterior, enlarged, rtol=1e-3)
    mean = integrate.simpson(pds * product, x=pds) / area
    assert explorer.sentence.startswith("2 of 60")
    assert f"{percent(mean)} under the posterior" in explorer.sentence


def test_the_first_step_of_each_slider_changes_the_sentence():
    explorer = explore.bayes_rule()
    opening, sentence = explorer.values, explorer.sentence
    for name in ("centre", "width", "obligors"):
        step = {name: opening[name] - explorer.controls[name].step}
        assert explorer.set(**opening | step).sentence != sentence


def test_play_stops_when_a_chosen_obligor_arrives():
    explorer = explore.bayes_rule().set(defaults=(4, 50))
    stops = [n for n in range(0, 101, 5) if explorer.pauses_at(explorer.values | {"obligors": n})]
    assert stops == [5, 55]


def test_the_book_offers_the_same_numbers_and_a_click_for_one_more_default():
    explorer = explore.bayes_rule().set(centre=0.03, defaults=(1, 2))
    in_book = explorer.for_book()
    assert in_book.sentence == explorer.sentence
    assert in_book.frame().content["targets"][0]["settings"] == [0, 1, 3]


def test_in_the_book_one_ring_does_not_reset_the_other_or_the_defaults():
    firsts = [reel[0] for reel in reels(explore.bayes_rule().for_book())]
    centres, widths, counts = ({x[key] for x in firsts} for key in ("centre", "width", "defaults"))
    assert len(firsts) == len(centres) * len(widths) * len(counts) >= 100


@pytest.mark.slow
@pytest.mark.parametrize("pixels", [WIDTH, NARROW])
def test_no_number_of_defaults_spoils_the_layout(pixels):
    explorer = explore.bayes_rule()
    for (centre, width), k in itertools.product(CORNERS, (0, 1, 4, 12, 100)):
        explorer.set(centre=centre, width=width, defaults=tuple(range(k))).frame(width=pixels)
        assert layout_faults(explorer.figure) == [], explorer.values


@pytest.mark.slow
@pytest.mark.browser
def test_with_a_mouse_in_jupyterlab(browser, tmp_path):
    write_notebook(tmp_path / "a.ipynb", "from ldp_teach import explore\nexplore.bayes_rule()")
    twin = explore.bayes_rule()
    with jupyterlab(["-m", "jupyterlab"], tmp_path) as lab:
        tab = LabPage(browser, lab, "a.ipynb")
        tab.run_all()
        explorer, mouse = tab.explorers().first, tab.page.mouse

        def shows(**values):
            explorer.get_by_text(twin.set(**values).sentence).wait_for()

        explorer.locator(".ldp-target").click(position={"x": 14, "y": 14})
        shows(defaults=(0,))
        for name, pixels, end in (("centre", 400, 0.05), ("width", 200, 0.02)):
            ring = explorer.locator(f".ldp-handle[aria-label*={name}]").bounding_box()
            x, y = ring["x"] + ring["width"] / 2, ring["y"] + ring["height"] / 2
            mouse.move(x, y)
            mouse.down()
            mouse.move(x + pixels, y, steps=10)
            mouse.up()
            shows(**{name: end})
        explorer.locator(".ldp-play").click()
        shows(obligors=5)
        explorer.locator(".ldp-play", has_text="Play").click()
        shows(obligors=100)
        explorer.locator(".ldp-target").click(position={"x": 14, "y": 14})
        shows(defaults=())
        assert tab.faults() == []
        tab.close()

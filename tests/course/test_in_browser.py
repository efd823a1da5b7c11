"""The course in a real JupyterLab."""

import pytest

from tests.browser import LabPage
from tests.notebooks import CHAPTERS

pytestmark = pytest.mark.browser

# The chapters with an explorer that plays.
ANIMATED = [CHAPTERS[3].name] + [
    pytest.param(CHAPTERS[number].name, marks=pytest.mark.before_release)
    for number in (5, 6, 9, 10, 19, 20)
]


@pytest.mark.smoke
def test_the_command_opens_chapter_0(browser, lab):
    tab = LabPage(browser, lab)
    tab.run_all()
    assert "Start here" in tab.page.locator(".jp-Notebook h1").inner_text()
    assert tab.explorers().count() == 1
    assert tab.faults() == []
    tab.close()


@pytest.mark.parametrize("chapter", ANIMATED)
def test_a_slider_and_play_each_change_the_picture(browser, lab, chapter):
    tab = LabPage(browser, lab, chapter, width=900)
    tab.run_all()
    played = 0
    for explorer in tab.explorers().all():
        handle = explorer.locator(".noUi-handle").last
        at_the_end = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemax")
        with tab.picture_changes(explorer):
            handle.press("ArrowLeft" if at_the_end else "ArrowRight")
        if (button := explorer.locator(".ldp-play")).is_visible():
            with tab.picture_changes(explorer):
                button.press("Enter")
            played += 1
    assert played
    assert tab.faults() == []
    tab.close()

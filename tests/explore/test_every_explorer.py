"""ipywidgets swallows a callback's exception, so these tests move the controls themselves."""

import io
import re

import pytest
from PIL import Image

from ldp_teach import explore
from tests.explorers import layout_faults, positions


def assert_sound(explorer):
    where = explorer.values
    assert explorer.error is None, where
    assert explorer.sentence.endswith("."), where
    assert not re.search(r"\b(nan|inf|None)\b", explorer.sentence), where
    assert layout_faults(explorer.figure) == [], where


SLOW = {"correlation_as_years_accrue", "grades_and_the_factor", "posterior_as_rho_grows"}
SLOW |= {"posterior_year_by_year", "runaway_chain"}


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=pytest.mark.slow) if x in SLOW else x for x in explore.__all__]
)
def test_every_control_works_at_both_ends(name):
    explorer = getattr(explore, name)()
    assert_sound(explorer)
    first, start = explorer.image.value, explorer.values
    assert Image.open(io.BytesIO(first)).size == (1520, 2 * explorer.height)
    assert len(explorer.description) > 40

    for key, control in explorer.controls.items():
        if not positions(control):  # an upload button
            continue
        home, pictures = control.value, {first}
        for position in positions(control):
            control.value = position
            assert_sound(explorer)
            pictures.add(explorer.image.value)
        assert len(pictures) > 1, f"{key} changes nothing"
        control.value = home

    movable = {key: positions(explorer.controls[key]) for key in start}
    movable = {key: ends for key, ends in movable.items() if ends}
    for end in (0, -1):
        assert_sound(explorer.set(**{key: ends[end] for key, ends in movable.items()}))
    explorer.set(**{key: start[key] for key in movable})
    assert explorer.image.value == first, "a frame must depend on the controls alone"

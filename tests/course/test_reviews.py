"""Chapter 22's simulated banks are what the chapter says they are."""

import pandas
import pytest

from ldp_teach import MigrationGenerator
from ldp_teach.course import first_review, reviews, second_review

PLACE = {"AA": 0, "A": 1, "BBB": 2, "BB": 3, "B": 4}


def test_the_master_scale_is_about_right():
    true = MigrationGenerator(reviews.RATES).pd().to_numpy()
    assert true == pytest.approx([0.0003, 0.0006, 0.002, 0.008, 0.035], rel=0.3)


@pytest.mark.parametrize("seed", [11, 12])
def test_the_control_changes_nothing_but_the_later_grades(seed):
    (faulty, agency), (sound, same) = (first_review(fault=f, rng=seed) for f in (True, False))
    assert agency.equals(same)
    for kept in ("date < '2022-01-01'", "rating in ['D', 'NR']"):
        assert faulty.query(kept).to_numpy().tolist() == sound.query(kept).to_numpy().tolist()
    both = pandas.merge_asof(sound, faulty, on="date", by="obligor")
    gap = (both["rating_x"].map(PLACE) - both["rating_y"].map(PLACE)).dropna()
    assert gap.min() == 0 < gap.max()


def test_the_agency_is_within_a_grade_of_the_truth():
    sound, agency = first_review(fault=False)
    both = pandas.merge_asof(agency, sound, on="date", by="obligor")
    assert set(both["agency"].map(PLACE) - both["rating"].map(PLACE)) == {-1, 0, 1}
    assert len(agency) / 10 == pytest.approx(800 / 4, rel=0.15)


@pytest.mark.parametrize("review", [first_review, second_review])
def test_every_row_says_that_it_is_simulated(review):
    for table in review():
        assert table["obligor"].str.startswith("simulated-").all()
        assert table["date"].is_monotonic_increasing
        assert not table.duplicated(["obligor", "date"]).any()

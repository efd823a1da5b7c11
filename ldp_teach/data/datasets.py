"""The bundled data sets. Each carries its `source` and its `limits`."""

from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np
import pandas

from ldp_teach.data.history import DefaultHistory, RatingHistory
from ldp_teach.data.migrations import Migrations

__all__ = [
    "moodys_investment_grade",
    "sovereigns",
    "sp_by_grade",
    "sp_investment_speculative",
    "sp_migrations",
    "tasche_fictitious",
]

_NOT_ENDORSED = "The figures are transformed from those of ESMA, which does not endorse them."


@dataclass(frozen=True, eq=False, repr=False)
class PublishedMigrations(Migrations):
    """`Migrations` with a `source` and `limits`, which are also its notes."""

    source: str = ""
    limits: str = ""


def _rows(name: str) -> pandas.DataFrame:
    with (resources.files("ldp_teach.data") / "sets" / name).open(encoding="utf-8") as file:
        return pandas.read_csv(file)


def _load(name: str, **provenance: Any) -> Any:
    rows = _rows(name)
    if "grade" not in rows:
        return DefaultHistory(rows["obligors"], rows["defaults"], rows["year"], **provenance)
    grades, wide = list(rows["grade"].unique()), rows.pivot(index="year", columns="grade")
    n, k = wide["obligors"][grades], wide["defaults"][grades]
    return RatingHistory(n, k, wide.index, grades=grades, **provenance)


def moodys_investment_grade() -> DefaultHistory:
    """Issuers that Moody's rated Aaa to Baa, 1990-2010 (chapter 5).

    >>> moodys_investment_grade()
    DefaultHistory(years 1990-2010, 54 defaults in 53,630 obligor-years)
    """
    return _load(
        "moodys_investment_grade_1990_2010.csv",
        source="Moody's (2011), Corporate Default and Recovery Rates, 1920-2010, Exhibits 17 "
        "and 42, as tabulated in Tasche (2013), Table 4.",
        limits="Four letter grades are pooled. The pool doubles over the period, and 39 of the "
        "54 defaults fall in three years.",
    )


def tasche_fictitious() -> DefaultHistory:
    """Eight invented years of 125 obligors, with one default in the last (chapter 5).

    >>> tasche_fictitious()
    DefaultHistory(years 2003-2010, 1 default in 1,000 obligor-years)
    """
    return _load(
        "tasche_fictitious_2003_2010.csv",
        source="Tasche (2013), Table 3.",
        limits="Invented to illustrate the method; it describes no real portfolio.",
    )


def sovereigns() -> DefaultHistory:
    """The governments of 39 advanced economies, 1960-2016 (chapter 7).

    >>> sovereigns()
    DefaultHistory(years 1960-2016, 14 defaults in 2,223 obligor-years)
    """
    return _load(
        "sovereigns_1960_2016.csv",
        source="The Bank of Canada's database of sovereign defaults (Beers and Mavalwalla, "
        "2017), as tabulated in Zoutendijk (2018), Table 6.1.",
        limits="The pool is held at 39 throughout. Every year spent in default counts, so "
        "Greece in 1960-1965 counts six times, and the 14 defaults are seven episodes: one in "
        "1960, one in 2012, three in 2013 and two in 2015. That inflates a fitted PD and "
        "persistence (chapter 7). Default is defined more broadly than rating agencies define "
        "it, and includes debts to official creditors.",
    )


def sp_by_grade() -> RatingHistory:
    """S&P's corporate ratings by letter grade, 2000-2025 (chapter 12).

    >>> sp_by_grade().grades
    ('AAA', 'AA', 'A', 'BBB', 'BB', 'B', 'CCC-C')
    """
    return _load(
        "sp_by_grade_2000_2025.csv",
        source="S&P long-term corporate ratings, one-year cohorts, from ESMA's central "
        "repository of rating statistics (CEREP).",
        limits="Second-hand: an AI language model copied the counts from the tables of Contraste, "
        "an open-source project that republishes ESMA's figures. They are not checked against "
        "ESMA. In grades BB and below, 32 pool sizes are inferred from printed default rates, and "
        "differ by up to 19% from the cohorts that CEREP counts. The rated population jumps in "
        f"2016 and 2022 (see grade AA). AAA has no default. {_NOT_ENDORSED}",
    )


def sp_investment_speculative() -> RatingHistory:
    """S&P's investment grade (IG) and speculative grade (SG), 1981-2024 (chapter 11).

    >>> sp_investment_speculative().grades
    ('IG', 'SG')
    """
    return _load(
        "sp_investment_speculative_1981_2024.csv",
        source="S&P Global Ratings, 2024 Annual Global Corporate Default and Rating Transition "
        "Study, Table 1.",
        limits="Second-hand, and copied by an AI language model; 1981-1995 agree with S&P's own "
        "page, and later years are unchecked. S&P prints defaults and rates, so the pool sizes "
        "are inferred (defaults / rate) and good to a few percent.",
    )


def sp_migrations() -> PublishedMigrations:
    """How S&P's corporate ratings moved between letter grades during 2000 (chapter 21).

    >>> sp_migrations().table().loc["AAA"].tolist()
    [208, 22, 2, 0, 0, 0, 0, 0, 0]
    """
    source = (
        "S&P's corporate rating migrations during 2000, from ESMA's central repository of rating "
        "statistics (CEREP), as used by Pfeuffer (2017), The R Journal 9(2)."
    )
    limits = (
        "Second-hand, and copied by an AI language model. It is one year, and no long-run "
        "average. It has no dates, and withdrawn ratings are left out. It holds 85 defaults where "
        "sp_by_grade has 150 for the same year. The gap is between two pages of CEREP itself. "
        f"{_NOT_ENDORSED}"
    )
    rows = _rows("sp_migrations_2000.csv").set_index("from").assign(withdrawn=0)
    return PublishedMigrations(
        tuple(rows.index),
        np.array([2000], dtype=np.int64),
        rows.to_numpy(np.int64)[None],
        notes=(f"Source: {source}", f"Limits: {limits}"),
        source=source,
        limits=limits,
    )

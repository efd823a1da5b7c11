"""Are the stated PDs too low? The traffic lights of the review year, and of the earlier years."""

import bisect
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas
from scipy import stats

from ldp_teach._display import counted
from ldp_teach.numerics.total_tails import correlated_tails
from ldp_teach.report.case import POOL, Case, Data
from ldp_teach.report.markup import (
    Block,
    Finding,
    Format,
    Paragraph,
    Rank,
    Section,
    by_row,
    listed,
    p_value,
    table,
    whole_number,
    year_name,
)
from ldp_teach.report.settings import Settings
from ldp_teach.validation.backtests import jeffreys_p_value
from ldp_teach.validation.stated import Cells

JEFFREYS, CORRELATED, TOO_HIGH = "Jeffreys p-value", "correlated p-value", "p-value for too high"
ECONOMY = "could a bad economy explain it?"
_EDGE = 1e-12  # a file may state a PD of 0 or 1, which is tested as the limit
_NAMED = 3  # the first answer gives the counts of so many grades


def expected_count(expected: float) -> str:
    """Write an expected number of defaults."""
    return f"{expected:,.{1 if expected >= 1 else 2}f}" if expected >= 0.005 else "< 0.01"


FORMATS: dict[str, Format] = {
    **dict.fromkeys(["obligors", "defaults"], whole_number),
    **dict.fromkeys([JEFFREYS, CORRELATED, TOO_HIGH], p_value),
    "expected": expected_count,
}


def _cells(data: Data, years: Sequence[int]) -> dict[str, Cells]:
    """Return the counts and stated PDs of these years: each grade's, and last the pool's."""
    assert data.stated is not None
    n, k = (data.counts(name).loc[years] for name in ("obligors", "defaults"))
    if POOL in data.stated:
        n, k = (counts.sum(axis=1).to_frame(POOL) for counts in (n, k))
    filled = list(n.columns[n.any()])
    pd = data.stated.loc[years, filled].clip(_EDGE, 1 - _EDGE)
    pool = Cells(np.array(years), filled, *(each[filled].to_numpy() for each in (n, k, pd)))
    return pool.each_grade() | {POOL: pool}


def _tails(k: int, cells: Cells, settings: Settings, *, lower: bool = False) -> tuple[float, float]:
    """Return P(K <= k) and P(K >= k) for correlated defaults, if the stated PDs are right."""
    pds, pools = cells.pools_by_pd()
    return correlated_tails(k, pools, cells.years, pds, settings.rho, settings.theta, lower=lower)


def _test(cells: Cells, settings: Settings, correlated: bool) -> dict[str, object]:
    n, k, expected = int(cells.n.sum()), int(cells.k.sum()), float((cells.n * cells.pd).sum())
    p = float(jeffreys_p_value(k, n, expected / n))
    # With no default, a small p-value comes from the prior alone.
    light = "green" if k == 0 or p >= settings.alpha else "amber"
    light = "red" if k and p < settings.red_below else light
    row: dict[str, object] = {"expected": expected, JEFFREYS: p, "light": light}
    if correlated:
        at_most, row[CORRELATED] = tails = _tails(k, cells, settings, lower=settings.two_sided)
        row[ECONOMY] = "" if light == "green" else "no" if tails[1] < settings.alpha else "yes"
        if settings.two_sided:
            row[TOO_HIGH] = at_most
    return row


def lights(
    data: Data, years: Sequence[int], settings: Settings, *, correlated: bool = True
) -> pandas.DataFrame:
    """Return the counts of these years together, and their tests. The last row is `POOL`."""
    names = ("obligors", "defaults")
    frame = pandas.DataFrame({name: data.counts(name).loc[years].sum() for name in names})
    if data.grades:
        frame.loc[POOL] = frame.sum()
    if data.stated is None:
        return frame
    rows = {label: _test(each, settings, correlated) for label, each in _cells(data, years).items()}
    return frame.join(by_row(rows))


def grades_with(frame: pandas.DataFrame, light: str) -> list[str]:
    """Return the grades that have this light in a table of `lights`."""
    return [grade for grade in frame.index[frame["light"] == light] if grade != POOL]


def _first_lit(cells: Cells, alpha: float) -> int:
    """Return the fewest defaults that give an amber or a red light."""
    n, pd = int(cells.n.sum()), np.average(cells.pd, weights=cells.n)
    return bisect.bisect(
        range(n + 1), False, lo=1, key=lambda k: jeffreys_p_value(k, n, pd) < alpha
    )


def _what_chance_gives(case: Case) -> str:
    """Say how many lights right PDs would get, and how often wrong PDs would get one."""
    settings, cells = case.settings, _cells(case.data, [case.review_year])
    pool = cells.pop(POOL)
    # The expected number of lights is the sum over grades of P(K >= the first count with a light).
    first = [(_first_lit(each, settings.alpha), each) for each in cells.values() or [pool]]
    alone = sum(stats.binom.sf(k - 1, each.n, each.pd).item() for k, each in first)
    together = sum(_tails(k, each, settings)[1] for k, each in first)
    doubled = replace(pool, pd=np.minimum(2 * pool.pd, 1 - _EDGE))
    power = _tails(_first_lit(pool, settings.alpha), doubled, settings)[1]
    if cells:
        text = (
            f"Suppose that every stated PD is right. Chance alone then gives, on average, "
            f"{alone:.1f} amber or red grades a year, or {together:.1f} with good and bad years."
        )
    else:
        text = (
            f"Suppose that the stated PD is right. Chance alone then gives an amber or red light "
            f"in {alone:.0%} of years, or in {together:.0%} with good and bad years."
        )
    return (
        f"{text} A green light does not prove that a PD is right: with true PDs twice as high, "
        f"the portfolio's light would still be green in {1 - power:.0%} of years."
    )


def _counts(row: pandas.Series) -> str:
    defaults = counted(int(row["defaults"]), "default")
    return f"{defaults} against {expected_count(row['expected'])} expected"


def _answer(frame: pandas.DataFrame, year: str) -> Finding:
    """Name the worst grades first, with their counts."""
    lit = frame[frame["light"].isin(["amber", "red"])].sort_values(JEFFREYS, kind="stable")
    if lit.empty:
        return Finding(
            Rank.RESULT,
            f"The test finds no PD too low. In {year} the portfolio had "
            f"{_counts(frame.loc[POOL])}, and no light is amber or red.",
        )
    red, grades = (lit["light"] == "red").any(), lit.drop(POOL, errors="ignore")
    sentences = ["Yes, by the Jeffreys test." if red else "Possibly."]
    for grade, row in grades.head(_NAMED).iterrows():
        when = f" in {year}" if grade == grades.index[0] else ""
        sentences.append(f"Grade {grade} is {row['light']}{when}, with {_counts(row)}.")
    if len(grades) > _NAMED:
        sentences.append(f"In all, {len(grades)} grades are amber or red.")
    when, pool = "" if len(grades) else f" in {year}", frame.loc[POOL]
    sentences.append(f"The whole portfolio is {pool['light']}{when}, with {_counts(pool)}.")
    firm = lit.index[lit[ECONOMY] == "no"]
    names = ["the whole portfolio" if label == POOL else f"grade {label}" for label in firm]
    if names:
        sentences.append(f"A bad economy is not enough to explain the count of {listed(names)}.")
    else:
        sentences.append("A bad economy could explain this.")
    return Finding(Rank.FAILS if red else Rank.DOUBT, " ".join(sentences))


def review(case: Case) -> Section:
    """Return the section with each grade's counts and light in the review year."""
    settings, year = case.settings, year_name(case.review_year)
    frame = lights(case.data, [case.review_year], settings)
    shown = frame.rename({POOL: case.whole}).rename_axis("grade" if case.grades else None)
    blocks: list[Block] = [table("The review year", shown, FORMATS, "total")]
    if case.stated is None:
        n, k = frame.loc[POOL]
        text = (
            f"No PD was stated, so none was tested. In {year} the portfolio had "
            f"{counted(k, 'default')} among {counted(n, 'obligor')}. To test PDs, give a master "
            "scale or add a PD column to the file."
        )
        return Section(blocks, answer=Finding(Rank.RESULT, text))
    meaning = (
        f"The stated PDs come from {case.pd_origin}. The light comes from the Jeffreys test of the "
        f"European Central Bank (ECB). It is red if the p-value is below {settings.red_below:g}, "
        f"and amber if it is below {settings.alpha:g}. These limits are a convention. A grade "
        "with no default is always green. The Jeffreys test takes defaults as independent. The "
        f"correlated test allows for good and bad years, with an asset correlation ρ of "
        f"{settings.rho:g}. If its p-value is {settings.alpha:g} or more, a bad economy could "
        "explain the count."
    )
    findings = []
    if settings.two_sided and (high := list(shown.index[shown[TOO_HIGH] < settings.alpha])):
        text = f"In {year} the stated PD is too high, by the correlated test, for: {listed(high)}."
        findings.append(Finding(Rank.DOUBT, text))
    if case.data.pd_column and "file" not in case.pd_origin:
        text = (
            f"The file's own column {case.data.pd_column!r} was not tested, because the stated PDs "
            f"come from {case.pd_origin}. To test that column, name it as the PD column."
        )
        findings.append(Finding(Rank.CHECK, text))
    blocks += [Paragraph(meaning, "note"), Paragraph(_what_chance_gives(case), "note")]
    return Section(blocks, findings, _answer(frame, year))


def earlier_years(case: Case) -> Section:
    """Return the section with each year's light, and the tests of all the years together."""
    settings, rows = case.settings, {}
    years = [year for year in case.years if year <= case.review_year]
    if len(years) == 1:
        return Section([])
    for year in years[:-1]:
        frame = lights(case.data, [year], settings, correlated=False)
        rows[year] = row = frame.loc[POOL].to_dict()
        if case.stated is not None:
            row |= _test(_cells(case.data, [year])[POOL], settings, correlated=True)
            if case.whole not in case.stated:
                row |= {f"{x} grades": ", ".join(grades_with(frame, x)) for x in ("red", "amber")}
    blocks: list[Block] = [table("Each year", by_row(rows).rename_axis("year"), FORMATS)]
    if case.stated is None:
        return Section(blocks)
    meaning = (
        f"Each year is tested alone, against the PDs that {case.pd_origin} gives for it. Then all "
        "the years are tested together, which can show a PD that is a little too low every year. "
        "Among many years and grades, chance alone gives some amber and red lights."
    )
    frame = lights(case.data, years, settings).rename({POOL: case.whole})
    frame = frame.dropna(subset="light").drop(columns="obligors")
    blocks += [table("All years together", frame, FORMATS, "total")]
    findings = []
    if firm := list(frame.index[(frame["light"] == "red") & (frame[ECONOMY] == "no")]):
        counts = listed([f"{label} ({_counts(frame.loc[label])})" for label in firm])
        text = (
            f"Over all {len(years)} years together, the light is red for {counts}. A bad "
            "economy is not enough to explain this."
        )
        findings.append(Finding(Rank.FAILS, text))
    # Bonferroni's rule keeps the worst of many years from being named by chance.
    limit = settings.alpha / len(years)
    for year, row in rows.items():
        if row["light"] == "red" and row[CORRELATED] < limit:
            text = f"In {year_name(year)} the portfolio had {_counts(pandas.Series(row))}. "
            findings.append(
                Finding(Rank.DOUBT, f"{text}A bad economy is not enough to explain this.")
            )
    return Section([Paragraph(meaning), *blocks], findings)

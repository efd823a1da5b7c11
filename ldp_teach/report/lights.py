"""Are the stated PDs too low? The traffic lights of the review year, and of the earlier years."""

import bisect
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas
from scipy import stats

from ldp_teach._display import counted
from ldp_teach.numerics.total_tails import correlated_tails
from ldp_teach.report import markup
from ldp_teach.report.case import OWN_COLUMN, POOL, Case, Data
from ldp_teach.report.markup import Finding, Format, Rank, Section, by_row, listed, table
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
    **dict.fromkeys(["obligors", "defaults", "amber grades"], markup.whole_number),
    **dict.fromkeys([JEFFREYS, CORRELATED, TOO_HIGH], markup.p_value),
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


def _test(cells: Cells, settings: Settings) -> dict[str, object]:
    n, k, expected = int(cells.n.sum()), int(cells.k.sum()), float((cells.n * cells.pd).sum())
    p = float(jeffreys_p_value(k, n, expected / n))
    if k == 0 or p >= settings.alpha:  # With no default, a small p-value is due to the prior alone.
        light = "green"
    else:
        light = "red" if p < settings.red_below else "amber"
    at_most, at_least = _tails(k, cells, settings, lower=settings.two_sided)
    economy = "" if light == "green" else "no" if at_least < settings.alpha else "yes"
    row = {
        "expected": expected,
        JEFFREYS: p,
        "light": light,
        CORRELATED: at_least,
        ECONOMY: economy,
    }
    return row | ({TOO_HIGH: at_most} if settings.two_sided else {})


def lights(data: Data, years: Sequence[int], settings: Settings) -> pandas.DataFrame:
    """Return the counts of these years together, and their tests. The last row is `POOL`."""
    names = ("obligors", "defaults")
    frame = pandas.DataFrame({name: data.counts(name).loc[years].sum() for name in names})
    if data.grades:
        frame.loc[POOL] = frame.sum()
    if data.stated is None:
        return frame
    rows = {label: _test(each, settings) for label, each in _cells(data, years).items()}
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


def what_chance_gives(case: Case) -> dict[str, object]:
    """Return how many lights right PDs get, and how often PDs of half the truth get none."""
    settings, cells = case.settings, _cells(case.data, [case.review_year])
    pool = cells.pop(POOL)
    # The expected number of lights is the sum over grades of P(K >= the first count with a light).
    first = [(_first_lit(each, settings.alpha), each) for each in cells.values() or [pool]]
    alone = sum(stats.binom.sf(k - 1, each.n, each.pd).item() for k, each in first)
    together = sum(_tails(k, each, settings)[1] for k, each in first)
    doubled = replace(pool, pd=np.minimum(2 * pool.pd, 1 - _EDGE))
    power = _tails(_first_lit(pool, settings.alpha), doubled, settings)[1]
    return {
        "graded": bool(cells),
        "independent": alone,
        "correlated": together,
        "missed": 1 - power,
    }


def _counts(row: pandas.Series) -> str:
    defaults = counted(int(row["defaults"]), "default")
    return f"{defaults} against {expected_count(row['expected'])} expected"


def _subject(label: str) -> str:
    return "the whole portfolio" if label == POOL else f"grade {label}"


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
    if names := [_subject(label) for label in firm]:
        names[_NAMED + 1 :] = ["others"] if len(names) > _NAMED + 1 else []
        sentences.append(f"A bad economy does not explain the count of {listed(names)}.")
    else:
        sentences.append("A bad economy could explain every amber or red light.")
    return Finding(Rank.FAILS if red else Rank.DOUBT, " ".join(sentences))


def review(case: Case) -> Section:
    """Return the section with each grade's counts and light in the review year."""
    settings, year = case.settings, markup.year_name(case.review_year)
    frame = lights(case.data, [case.review_year], settings)
    shown = frame.rename({POOL: case.whole})
    shown = shown[sorted(shown, key=lambda name: name != "light")]  # in sight on a phone too
    tables = [table("The review year", shown, FORMATS)]
    if case.stated is None:
        n, k = frame.loc[POOL]
        text = (
            f"No PD was stated, so none was tested. In {year} the portfolio had "
            f"{counted(k, 'default')} among {counted(n, 'obligor')}. To test PDs, give a master "
            "scale or add a PD column to the file."
        )
        return Section(tables, answer=Finding(Rank.RESULT, text))
    findings = []
    if settings.two_sided and (high := list(shown.index[shown[TOO_HIGH] < settings.alpha])):
        text = f"In {year} the stated PD is too high, by the correlated test, for: {listed(high)}."
        findings.append(Finding(Rank.DOUBT, text))
    if case.data.pd_column and case.pd_origin != OWN_COLUMN:
        text = (
            f"The file's own column {case.data.pd_column!r} was not tested, because the stated PDs "
            f"come from {case.pd_origin}. To test that column, name it as the PD column."
        )
        findings.append(Finding(Rank.CHECK, text))
    return Section(tables, findings, _answer(frame, year), what_chance_gives(case))


def earlier_years(case: Case) -> Section | None:
    """Return the section with each year's light, and the tests of all the years together."""
    years = [year for year in case.years if year <= case.review_year]
    if len(years) == 1:
        return None
    frames = {year: lights(case.data, [year], case.settings) for year in years[:-1]}
    yearly = by_row({year: frame.loc[POOL].to_dict() for year, frame in frames.items()})
    if case.stated is not None and case.whole not in case.stated:
        yearly["amber grades"] = [len(grades_with(x, "amber")) for x in frames.values()]
        yearly["red grades"] = [", ".join(grades_with(x, "red")) for x in frames.values()]
    tables = [table("Each year", yearly.rename_axis("year"), FORMATS)]
    if case.stated is None:
        return Section(tables)
    together = lights(case.data, years, case.settings).dropna(subset="light")
    shown = together.rename({POOL: case.whole}).drop(columns="obligors")
    findings = _beyond_chance({None: together}, Rank.FAILS, case.settings.alpha)
    findings += _beyond_chance(frames, Rank.DOUBT, case.settings.alpha)
    return Section([*tables, table("All years together", shown, FORMATS)], findings)


def _beyond_chance(frames: Mapping, rank: Rank, alpha: float) -> list[Finding]:
    """Name the red lights that neither the economy nor the number of tests explains.

    `frames` has a table of `lights` for each year, or one under None for all years together.
    """
    rows = [
        (year, *row) for year, x in frames.items() for row in x.dropna(subset="light").iterrows()
    ]
    # Bonferroni's rule: the limit is alpha divided by the number of tests.
    firm = [x for x in rows if x[2]["light"] == "red" and x[2][CORRELATED] < alpha / len(rows)]
    cases = [
        f"{_subject(label)} {'over all years' if year is None else f'in {markup.year_name(year)}'}"
        f" ({_counts(row)})"
        for year, label, row in sorted(firm, key=lambda x: x[2][CORRELATED])[:_NAMED]
    ]
    if not cases:
        return []
    more = f" The same holds for {len(firm) - _NAMED} more." if len(firm) > _NAMED else ""
    return [
        Finding(rank, f"A bad economy does not explain the red light of {listed(cases)}.{more}")
    ]

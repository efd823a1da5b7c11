"""The section that puts the stated PD to the test."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas
from scipy import special

from ldp_teach import percent
from ldp_teach.report.case import Case, Settings, StatedPDs
from ldp_teach.report.fits import SEED
from ldp_teach.report.markup import (
    Block,
    Finding,
    Folded,
    Format,
    Label,
    Paragraph,
    Rank,
    Section,
    by_row,
    p_value,
    table,
)
from ldp_teach.validation import (
    adjust_p_values,
    backtest,
    backtest_by_year,
    backtest_power,
    calibration_test,
    obligor_years_needed,
)

TITLE = "Back-tests"
_TESTS = ("binomial", "Jeffreys", "correlated")
_EDGE = 1e-14  # a file may state a PD of 0 or 1, which is tested as the limit
_FORMATS: dict[str, Format] = {
    "stated PD": percent,
    "expected defaults": "{:,.2f}".format,
    "observed": "{:,.0f}".format,
    **dict.fromkeys([*_TESTS, "adjusted"], p_value),
}


@dataclass(frozen=True)
class _Verdict:
    """What three tests say about one PD. `rejected_by` names the strictest test that rejects it."""

    text: str
    rejected_by: str | None = None
    too_high: bool = False

    @property
    def firm(self) -> bool:
        """Whether the PD is rejected even when correlation is allowed for."""
        return self.rejected_by == "correlated"


_NOT_REJECTED = _Verdict("not rejected")
_UNTESTED = _Verdict("untested: a record without defaults cannot show that a PD is too low")


def stated_pds(case: Case) -> Section:
    """Return the section with the three back-tests of the stated PDs, and their power."""
    if case.stated is None:
        return _nothing_stated(case)
    settings, graded = case.settings, isinstance(case.stated, list)
    stated = np.clip(case.stated, _EDGE, 1 - _EDGE) if case.yearly is None else case.yearly
    frame = backtest(
        case.history if graded else case.pooled,
        stated,
        rho=settings.rho,
        theta=settings.theta,
        two_sided=settings.two_sided,
    ).table()
    frame.index = list(case.pools) if graded else [case.whole]
    verdicts = {label: _verdict(row, settings) for label, row in frame.iterrows()}
    adjusted: pandas.Series = adjust_p_values(frame["correlated"].iloc[:-1])  # one for each grade

    blocks = _totals(case, frame, verdicts, adjusted)
    by_year, bad_years = _by_year(case, stated) if len(case.history) > 1 else ([], [])
    whole_scale, misfit = _whole_scale(case, stated) if len(adjusted) > 1 else ([], [])
    power = by_row({label: _power(case, label, pd) for label, pd in frame["pd"].items()})
    blocks += whole_scale + by_year + _power_blocks(power)

    firm = {grade: verdicts[grade] for grade, p in adjusted.items() if p <= settings.alpha}
    failures = [
        Finding(
            Rank.FAILS,
            f"The stated PD is {verdict.text} in {', '.join(grades)}, even allowing for "
            "correlation and for the number of grades.",
        )
        for verdict, grades in _rejections(firm).items()
    ]
    summary = _summary(case, frame, verdicts, power, bool(bad_years), bool(failures))
    return Section(TITLE, blocks, [summary, *failures, *bad_years, *misfit])


def _nothing_stated(case: Case) -> Section:
    n, k, alpha = case.pooled.obligor_years, case.pooled.total_defaults, case.settings.alpha
    text = "No PD was stated, so none was tested. Give one with --pd, or add a PD column. "
    if k == 0:
        text += "With no default, no PD above 0 fails the one-sided binomial test, however low."
    else:
        lowest = special.betaincinv(k, n - k + 1, alpha)  # where P(K >= k) = alpha
        text += (
            f"At a size of {100 * alpha:g}%, any pooled PD above {percent(lowest)} would pass the "
            "one-sided binomial test."
        )
    finding = Finding(Rank.RESULT, "No PD was stated, so none was back-tested.")
    return Section(TITLE, [Paragraph(text)], [finding])


def _verdict(row: pandas.Series, settings: Settings, tests: int = 1) -> _Verdict:
    """Judge a row of p-values, which is one of so many `tests` that share the size alpha."""
    k, n, alpha = row["defaults"], row["obligor-years"], settings.alpha / tests
    above_median = special.betainc(k + 0.5, n - k + 0.5, row["pd"]) >= 0.5  # of Jeffreys' posterior
    too_high = bool(settings.two_sided and above_median)
    if k == 0 and not too_high:
        return _UNTESTED
    if k == n and too_high:
        return _NOT_REJECTED
    side = "too high" if too_high else "too low"
    texts = {
        "correlated": side,
        "binomial": f"{side} if defaults are independent",
        "jeffreys": f"{side} by the Jeffreys test alone",
    }
    for test, text in texts.items():
        if row[test] <= alpha:
            return _Verdict(text, test, too_high)
    return _NOT_REJECTED


def _rejections(verdicts: Mapping[Label, _Verdict]) -> dict[_Verdict, list[Label]]:
    """Return the labels that have each rejecting verdict. The firm verdicts come first."""
    rejections = {}
    for test in ("correlated", "jeffreys", "binomial"):
        kinds = {verdict for verdict in verdicts.values() if verdict.rejected_by == test}
        for kind in sorted(kinds, key=lambda verdict: verdict.too_high):
            rejections[kind] = [label for label in verdicts if verdicts[label] == kind]
    return rejections


def _table_row(row: pandas.Series, verdict: _Verdict, **more: float) -> dict[str, object]:
    return {
        "stated PD": round(row["pd"], 12),
        "expected defaults": row["expected"],
        "observed": int(row["defaults"]),
        "binomial": row["binomial"],
        "Jeffreys": row["jeffreys"],
        "correlated": row["correlated"],
        **more,
        "verdict": "no default" if verdict == _UNTESTED else verdict.text,
    }


def _totals(
    case: Case, frame: pandas.DataFrame, verdicts: dict[str, _Verdict], adjusted: pandas.Series
) -> list[Block]:
    """Show the tests of each pool's total over all the years."""
    rows = {label: _table_row(row, verdicts[label]) for label, row in frame.iterrows()}
    for grade, p in adjusted.items():
        rows[grade] = _table_row(frame.loc[grade], verdicts[grade], adjusted=p)
    text = (
        f"A p-value of {case.settings.alpha:g} or less rejects the stated PD. The binomial and "
        "Jeffreys tests take defaults as independent, and reject too often if they are not. "
        "No default cannot show that a PD is too low, whatever the Jeffreys p-value."
    )
    if len(adjusted):
        text += (
            " With many grades, expect some rejections by chance: 'adjusted' is the correlated "
            "p-value after Holm's rule for their number."
        )
    sides = "two-sided" if case.settings.two_sided else "one-sided"
    return [Paragraph(text), table(f"The {sides} p-values", by_row(rows), _FORMATS)]


def _summary(
    case: Case,
    frame: pandas.DataFrame,
    verdicts: dict[str, _Verdict],
    power: pandas.DataFrame,
    some_year_fails: bool,
    some_grade_fails: bool,
) -> Finding:
    """Sum up the tests of the totals."""
    whole = verdicts[case.whole]
    by_grade = {label: verdict for label, verdict in verdicts.items() if label != case.whole}
    stated = percent(round(frame.loc[case.whole, "pd"], 12))
    text = f"The stated PD of the whole pool, {stated}, is {whole.text}"
    text += " over all the years together." if some_year_fails and whole == _NOT_REJECTED else "."
    for verdict, grades in _rejections(by_grade).items():
        text += f" Grades in which it is {verdict.text}: {', '.join(grades)}."
    if not some_grade_fails and any(verdict.firm for verdict in by_grade.values()):
        text += " Among so many grades, that could be chance."
    pooled_power = math.nan if power.empty else power.loc[case.whole, "power, correlated"]
    if not math.isnan(pooled_power):
        text += (
            " If the pool's true PD were twice the stated one, the correlated test would "
            f"notice {pooled_power:.0%} of the time."
        )
    if whole.firm:
        return Finding(Rank.FAILS, text)
    return Finding(Rank.DOUBT if _rejections(verdicts) else Rank.RESULT, text)


def _by_year(case: Case, stated: StatedPDs) -> tuple[list[Block], list[Finding]]:
    """Test each year on its own, for the whole pool and for each grade that has a PD."""
    settings, graded = case.settings, isinstance(case.stated, list)
    tested = {case.whole: (case.history if graded else case.pooled, stated)}
    for i, grade in enumerate(case.grades if graded else ()):
        pd = np.asarray(stated)[i] if case.yearly is None else case.yearly[[grade]]
        tested[grade] = case.pools[grade], pd
    frames = {
        label: backtest_by_year(history, pd, rho=settings.rho, two_sided=settings.two_sided)
        for label, (history, pd) in tested.items()
    }
    pooled_tests = len(frames[case.whole])
    grade_tests = sum(map(len, frames.values())) - pooled_tests
    tables, rejections = [], {}
    for label, frame in frames.items():
        tests = pooled_tests if label == case.whole else grade_tests
        verdicts = {year: _verdict(row, settings, tests) for year, row in frame.iterrows()}
        rows = {year: _table_row(row, verdicts[year]) for year, row in frame.iterrows()}
        tables.append(table(f"By year: {label}", by_row(rows), _FORMATS))
        rejections[label] = _rejections(verdicts)

    text = (
        "A total can hide a bad year, so each year is also tested alone. The worst of many looks "
        f"bad by chance, so a year fails only at a p-value of {settings.alpha:g} divided by the "
        f"{pooled_tests} years"
    )
    text += f", or for a grade by the {grade_tests} years of all grades." if graded else "."
    blocks: list[Block] = [Paragraph(text), tables[0]]
    if graded:
        blocks.append(Folded("Each grade, year by year", tables[1:]))
    if not any(rejections.values()):
        return blocks, []
    return blocks, [_failing_years(case, frames[case.whole], rejections)]


def _failing_years(
    case: Case, pooled: pandas.DataFrame, rejections: dict[str, dict[_Verdict, list[int]]]
) -> Finding:
    """Name the years that fail. `pooled` holds the yearly tests of the whole pool."""
    sentences, weak_grades = [], []
    for label, by_verdict in rejections.items():
        weak_years = []
        for verdict, years in by_verdict.items():
            noun = "years" if len(years) > 1 else "year"
            claim = f"the PD for {noun} {_listed(years)} is {verdict.text}"
            if label == case.whole:
                year = pooled.loc[years, "binomial"].idxmin()
                worst = pooled.loc[year]
                sentences.append(
                    f"For the whole pool, {claim} (year {year}: {worst['defaults']:,.0f} "
                    f"observed, {worst['expected']:,.2f} expected; with ρ = {case.settings.rho:g}, "
                    f"the adjusted p-value is {p_value(worst['adjusted'])})."
                )
            elif verdict.firm:
                sentences.append(f"In grade {label}, {claim}.")
            else:
                weak_years += years
        if weak_years:
            weak_grades.append(f"{label} in {_listed(sorted(weak_years))}")
    if weak_grades:
        sentences.append(f"Grades that fail only without correlation: {'; '.join(weak_grades)}.")

    if any(verdict.firm for by_verdict in rejections.values() for verdict in by_verdict):
        opening = "Single years fail, even allowing for their number and for correlation."
        return Finding(Rank.FAILS, " ".join([opening, *sentences]))
    economy = "a good or a bad" if case.settings.two_sided else "a bad"
    opening = f"Single years stand out, though {economy} economy could explain them."
    return Finding(Rank.DOUBT, " ".join([opening, *sentences]))


def _listed(years: list[int]) -> str:
    return ", ".join(map(str, years))


def _whole_scale(case: Case, stated: StatedPDs) -> tuple[list[Block], list[Finding]]:
    """Test the PDs of all the grades at once."""
    settings = case.settings
    result = calibration_test(
        case.history, stated, rho=settings.rho, theta=settings.theta, rng=SEED
    )
    text = (
        "Two tests take the whole scale at once. Hosmer and Lemeshow's finds PDs that are too low "
        "or too high, and the Brier score's only those too low. Trust the simulated p-values, "
        "which allow for correlation and for few defaults. The last column shows how often the "
        "textbook's would reject PDs that are right."
    )
    frame = result.table()
    formats = dict(zip(frame, ["{:.4g}".format, p_value, p_value, "{:.0%}".format], strict=True))
    blocks: list[Block] = [Paragraph(text), table("The whole scale", frame, formats)]
    failed = [test for test, p in result.p_values.items() if p <= settings.alpha / 2]
    if not failed:
        return blocks, []
    text = f"Taken together, the grades' PDs do not fit the defaults, by: {', '.join(failed)}."
    return blocks, [Finding(Rank.DOUBT, text)]


def _power(case: Case, label: str, pd: float) -> dict[str, object]:
    """Return each test's power against twice the stated PD, and the obligor-years it needs."""
    if not 1e-7 < pd < 0.5:
        return {}
    settings, pool = case.settings, case.pools[label]
    years = int((pool.obligors > 0).sum())
    powers: dict[str, object] = {}
    needs: dict[str, object] = {}
    for name in _TESTS:
        design: dict = {
            "test": name.lower(),
            "alpha": settings.alpha,
            "two_sided": settings.two_sided,
        }
        if name == "correlated":
            design |= {"rho": settings.rho, "theta": settings.theta, "years": years}
        powers[f"power, {name}"] = backtest_power(pd, pool.obligor_years, **design)
        needed = obligor_years_needed(pd, **design)
        needs[f"needed, {name}"] = "more years" if math.isinf(needed) else int(needed)
    return powers | needs


def _power_blocks(power: pandas.DataFrame) -> list[Block]:
    if power.empty:
        return []
    text = (
        "Passing means little if a wrong PD would pass too. Suppose that the true PD is "
        "twice the stated one. The power is the chance that a test notices; beside it are "
        "the obligor-years needed for a power of 80%. Both take the pool as one grade of "
        "constant size. 'More years' means that no pool is large enough, since more "
        "obligors cannot average the economy away."
    )
    formats = {f"power, {name}": "{:.0%}".format for name in _TESTS}
    formats |= {f"needed, {name}": "{:,.0f}".format for name in _TESTS}
    caption = "Could the tests detect a PD that is half the truth?"
    return [Paragraph(text), table(caption, power, formats)]

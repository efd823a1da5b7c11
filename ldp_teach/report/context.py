"""The appendix on the data as read, on other estimators, on fit, on limits and on the record."""

import numpy as np
import pandas

from ldp_teach import Binomial, Vasicek, __version__, percent
from ldp_teach._caveats import emit
from ldp_teach._display import counted
from ldp_teach.estimators.comparison import PRIORS, apply_estimators, named_estimators
from ldp_teach.report import changes
from ldp_teach.report.case import Case
from ldp_teach.report.markup import Finding, Rank, Section, by_row, p_value, table, whole_number
from ldp_teach.report.proposal import ENOUGH_DEFAULTS, ENOUGH_YEARS, SEED
from ldp_teach.validation import goodness_of_fit

#: The page prints only three digits of an upper bound.
TOLERANCE = 3e-4
FIRST_DRAWS, DRAWS = 99, 999


def totals(case: Case) -> pandas.DataFrame:
    """Return the counts and rates of each grade that has obligors, and of the portfolio."""
    columns = ["obligor-years", "defaults", "default rate", "long-run average"]
    rows = [
        (pool.obligor_years, pool.total_defaults, pool.default_rate, pool.long_run_average)
        for pool in case.pools.values()
    ]
    return pandas.DataFrame(rows, list(case.pools), columns)


def data(case: Case) -> Section:
    """Return the section on the counts, and on whatever the reader set aside or decided."""
    history, frame = case.data.history, totals(case)
    formats = dict(zip(frame, [whole_number, whole_number, percent, percent], strict=True))
    tables = [table("Totals", frame, formats), *changes.restated_counts(case)]
    if history.reconciliation is not None:
        tables.append(table("What became of the file's rows", history.reconciliation, whole_number))
    return Section(tables, [Finding(Rank.CHECK, caveat) for caveat in history.caveats])


def other_estimators(case: Case) -> Section:
    """Return the section with the usual estimators, for the whole portfolio as one pool."""
    settings, columns, shown = case.settings, {}, {}
    estimators = named_estimators(sorted({0.5, settings.confidence, 0.9}), PRIORS, TOLERANCE)
    del estimators["default rate"]
    correlated = Vasicek(rho=settings.rho, theta=settings.theta)
    for name, model in {"independent": Binomial(), "correlated": correlated}.items():
        columns[name], limited, caveats = apply_estimators(estimators, model, case.pooled)
        shown[name] = {x: percent(pd) + "†" * (x in limited) for x, pd in columns[name].items()}
        emit(caveats)
    marked = any("†" in cell for column in shown.values() for cell in column.values())
    tables = [table("Other estimators", pandas.DataFrame(shown), values=pandas.DataFrame(columns))]
    return Section(tables, facts={"limited": marked})


def fit(case: Case) -> Section | None:
    """Return the section on whether the yearly counts look like draws from the assumed model."""
    settings, pool = case.settings, case.pooled
    years = np.count_nonzero(pool.obligors)
    if pool.total_defaults < ENOUGH_DEFAULTS or years < ENOUGH_YEARS or pool.default_rate == 1:
        return None
    if settings.alpha / 3 < 1 / (DRAWS + 1):
        raise ValueError(f"No model could be rejected at an alpha below {3 / (DRAWS + 1):g}.")
    assumed = f"Vasicek model with ρ = {settings.rho:g}, as assumed"
    models = {
        "independent defaults": Binomial(),
        assumed: Vasicek(None, settings.rho, settings.theta),
    }
    rows = {}
    for name, model in models.items():
        for draws in (FIRST_DRAWS, DRAWS):  # a model that passes by far needs no more draws
            p_values = goodness_of_fit(model, pool, draws=draws, rng=SEED).p_values
            if min(p_values.values()) > max(2 * settings.alpha, 0.1):
                break
        rejected = min(p_values.values()) <= settings.alpha / len(p_values)
        rows[name] = {**p_values, "verdict": "rejected" if rejected else "not rejected"}
    text = f"The yearly counts do not fit the assumed ρ of {settings.rho:g}."
    doubt = Finding(Rank.DOUBT, text, "Margin C and the correlated test depend on that assumption.")
    return Section([table("Goodness of fit", by_row(rows), p_value)], [doubt] if rejected else [])


def limits(case: Case) -> Section:
    """Return the section on the assumptions, and on what these data cannot show."""
    pool, k, findings = case.pooled, case.pooled.total_defaults, []
    if k < ENOUGH_DEFAULTS:
        text = (
            f"The data have {'only ' + counted(k, 'default') if k else 'no default'}. So the "
            "proposed PDs depend on the prior and on ρ, and the model's fit is not tested."
        )
        findings.append(Finding(Rank.DOUBT, text))
    if k > 1 and len(pool) > 2 and (most := pool.defaults.max()) > k / 2:
        text = (
            f"Year {pool.years[pool.defaults.argmax()]} alone has {most:,} of the {k:,} defaults."
        )
        findings.append(Finding(Rank.RESULT, text))
    return Section([], findings)


def record(case: Case) -> Section:
    """Return the section with all that is needed to make the same page again."""
    entries: dict[str, str] = {}
    for role, (name, checksum) in case.files.items():
        entries |= {role: name or "not a named file", f"SHA-256 of {role}": checksum}
    entries |= {name: str(value) for name, value in case.arguments().items() if value is not None}
    entries |= {"seed": str(SEED), "ldp-teach version": __version__}
    return Section([table("Record", pandas.DataFrame({"value": entries}))])

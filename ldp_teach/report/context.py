"""The appendix on the data as read, on other estimators, on fit, on limits and on the record."""

import numpy as np
import pandas

from ldp_teach import Binomial, Vasicek, __version__, percent
from ldp_teach._caveats import emit
from ldp_teach._display import counted
from ldp_teach.estimators.comparison import PRIORS, apply_estimators, named_estimators
from ldp_teach.report import changes
from ldp_teach.report.case import Case
from ldp_teach.report.markup import (
    Block,
    Bullets,
    Finding,
    Paragraph,
    Rank,
    Section,
    by_row,
    p_value,
    table,
    whole_number,
)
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
    text = (
        "Check these totals against your own. The default rate is all defaults divided by all "
        "obligor-years. The long-run average is the mean of the yearly default rates."
    )
    if case.review_year < case.years[-1]:
        text += f" The years after {case.review_year} were read, but this report does not use them."
    formats = dict(zip(frame, [whole_number, whole_number, percent, percent], strict=True))
    blocks: list[Block] = [Paragraph(text), table("Totals", frame, formats, "total")]
    if history.reconciliation is not None:
        blocks.append(table("What became of the file's rows", history.reconciliation, whole_number))
    notes = [str(note) for note in history.notes if note not in history.caveats]
    described = {"Source": history.source, "Limits": history.limits}
    notes += [f"{name}: {text}" for name, text in described.items() if text]
    blocks += [Bullets(notes, "note"), *changes.restated_counts(case)]
    return Section(blocks, [Finding(Rank.CHECK, caveat) for caveat in history.caveats])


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
    text = (
        "These estimates take the whole portfolio as one pool. They are for comparison, and the "
        "proposed scale does not use them. An upper bound is the PD above which so few defaults "
        "would be surprising. A posterior mean is the PD to expect, given the prior that it names."
    )
    if any("†" in cell for column in shown.values() for cell in column.values()):
        text += " Do not use a mean that is marked †: its prior's limit of 10% holds it down."
    frame, values = pandas.DataFrame(shown), pandas.DataFrame(columns)
    return Section([Paragraph(text), table("Other estimators", frame, values=values)])


def fit(case: Case) -> Section:
    """Return the section on whether the yearly counts look like draws from the assumed model."""
    settings, pool = case.settings, case.pooled
    years = np.count_nonzero(pool.obligors)
    if pool.total_defaults < ENOUGH_DEFAULTS or years < ENOUGH_YEARS or pool.default_rate == 1:
        return Section([])
    if settings.alpha / 3 < 1 / (DRAWS + 1):
        raise ValueError(f"No model could be rejected at an alpha below {3 / (DRAWS + 1):g}.")
    assumed = f"Vasicek model with ρ = {settings.rho:g}, as assumed"
    models = {"independent defaults": Binomial()}
    rows = {}
    for name, model in (models | {assumed: Vasicek(None, settings.rho, settings.theta)}).items():
        for draws in (FIRST_DRAWS, DRAWS):  # a model that passes by far needs no more draws
            p_values = goodness_of_fit(model, pool, draws=draws, rng=SEED).p_values
            if min(p_values.values()) > max(2 * settings.alpha, 0.1):
                break
        rejected = min(p_values.values()) <= settings.alpha / len(p_values)
        rows[name] = {**p_values, "verdict": "rejected" if rejected else "not rejected"}
    text = (
        "Do the portfolio's yearly counts look like draws from the model? The table has the "
        "p-values of three tests, from a parametric bootstrap. A model is rejected if one of them "
        f"is a third of {settings.alpha:g} or less. A changing mix of grades can also cause that."
    )
    doubt = (
        f"The yearly counts do not fit the assumed ρ of {settings.rho:g}. Margin C and the "
        "correlated test depend on it."
    )
    blocks: list[Block] = [Paragraph(text), table("Goodness of fit", by_row(rows), p_value)]
    return Section(blocks, [Finding(Rank.DOUBT, doubt)] if rejected else [])


def limits(case: Case) -> Section:
    """Return the section on the assumptions, and on what these data cannot show."""
    pool, k = case.pooled, case.pooled.total_defaults
    items = [
        "Obligors are counted at the start of each year, and defaults among them until its end. "
        "The definition of default is taken to be the same in all years.",
        "All obligors of a grade are taken to have the same long-run PD, which has not changed.",
        "Defaults are linked through one normally distributed factor, the economy. Its ρ and θ "
        "are settings. They were not estimated from these data, and need their own defence.",
        f"The economy was observed for {counted(int(pool.obligors.astype(bool).sum()), 'year')}. The "
        "data cannot say whether that is a fair sample of good and bad years.",
        "Counts cannot show a default that was not recorded, or an obligor that left just before "
        "it failed.",
    ]
    if case.stated is not None:
        items.append("If the stated PDs were fitted to these data, a green light is no evidence.")
    if k > 1 and len(pool) > 2 and pool.defaults.max() > k / 2:
        worst = pool.years[pool.defaults.argmax()]
        items.append(f"Year {worst} alone has {pool.defaults.max():,} of the {k:,} defaults.")
    few = (
        f"The data have {'only ' + counted(k, 'default') if k else 'no default'}. So the proposed "
        "PDs depend strongly on the prior and on ρ, and the model's fit cannot be tested."
    )
    return Section([Bullets(items)], [Finding(Rank.DOUBT, few)] if k < ENOUGH_DEFAULTS else [])


def record(case: Case) -> Section:
    """Return the section with all that is needed to make the same page again."""
    entries: dict[str, str] = {}
    for role, (name, checksum) in case.files.items():
        entries |= {role: name or "not a named file", f"SHA-256 of {role}": checksum}
    entries |= {name: str(value) for name, value in case.arguments().items() if value is not None}
    entries |= {"seed": str(SEED), "ldp-teach version": __version__}
    frame = pandas.DataFrame({"value": entries})
    return Section([table("Inputs and settings", frame, css_class="words")])

"""What no chapter does, under Pyodide: a bank's own files, and counts that outgrow 32 bits."""

import io
from contextlib import redirect_stdout

import pytest

from tests.reading import test_one_bank_many_files as bank
from tests.reading.test_sample_files import EXPECTED, FILES, options_for
from tests.site.printed import difference, numbers, text_of

pytestmark = pytest.mark.slow

_LARGE = """
import warnings
import ldp_teach as ldp
from ldp_teach import validation

rows = [
    f"{2019 + t},{grade},{n + 1000 * t},{k + 9 * t * k // 100}"
    for t in range(4)
    for grade, n, k in [("A", 900_000, 300), ("B", 400_000, 2_000), ("C", 200_000, 60_000)]
]
with warnings.catch_warnings(action="ignore", category=ldp.DoubtfulResultWarning):
    panel = ldp.read_history("\\n".join(["year,grade,obligors,defaults", *rows]).encode())
    pool = ldp.DefaultHistory([3 * 10**9, 4 * 10**9], [60_000, 90_000])
    print(CALL)
"""


@pytest.mark.parametrize(
    "call",
    [
        "pool, pool.long_run_average, ldp.upper_bound(ldp.Binomial(), pool, confidence=0.9)",
        "ldp.Binomial(pd=0.6).simulate([3 * 10**9, 4 * 10**9], rng=1).defaults",
        "validation.auc(panel).value, validation.auc(panel).standard_error",
        "ldp.quasi_moment_matching(panel).tolist()",
        "ldp.course.validation_report(panel, pd=[0.0004, 0.006, 0.3]).findings",
    ],
)
def test_large_counts_give_the_native_numbers(call, kernel):
    code = "import ldp_teach.course" + _LARGE.replace("CALL", call)
    with redirect_stdout(io.StringIO()) as printed:
        exec(code, {})
    assert numbers(printed.getvalue())
    assert not difference([{"name": "stdout", "text": printed.getvalue()}], kernel.run(code))


def test_the_sample_files_give_their_histories_or_name_a_format_that_would(kernel):
    for name, right in EXPECTED.items():
        if not right["years"]:
            continue
        options = options_for(name)
        said = text_of(
            kernel.run(
                f"from ldp_teach import read_history\n"
                f"h = read_history({(FILES / name).read_bytes()!r}, **{options!r})\n"
                "print([h.years.tolist(), h.obligors.tolist(), h.defaults.tolist()])"
            )
        ).strip()
        if name.endswith((".ods", ".parquet")):
            assert "ValueError: Python in the browser cannot read" in said
            assert said.endswith("Save the table as .xlsx or CSV.")
        else:
            assert said == str([right[part] for part in ("years", "obligors", "defaults")]), name


@pytest.mark.parametrize(
    "rows",
    [bank.ACTIONS, bank.flagged(range(2018, 2024)), bank.with_default_dates(range(2018, 2024))],
    ids=["dated", "flags", "default dates"],
)
def test_obligors_rows_with_pds_give_the_true_moves_and_those_pds(rows, kernel):
    file = rows.assign(PD=rows["rating"].map(bank.PDS)).to_csv(index=False).encode()
    code = f"""
import warnings
from ldp_teach.reading.reader import read_file, read_migrations
with warnings.catch_warnings(action="ignore"):
    print(read_migrations(file := {file!r}).counts[:5].tolist())
    print(read_file(file).pds.round(9).tolist())
"""
    right = [bank.TRUTH.counts[:5].tolist(), list(bank.PDS.values())]
    assert text_of(kernel.run(code)).strip().splitlines() == list(map(str, right))


def test_the_slimmed_packages_still_trace_errors_and_save_figures(kernel):
    code = """
import io, fontTools, matplotlib.pyplot as plt
plt.title("$x^2$", family="serif", weight="bold")
for kind in "png", "svg", "pdf":
    plt.savefig(file := io.BytesIO(), format=kind)
print(file.getvalue()[:4])
int("x")
"""
    said = text_of(kernel.run(code))
    assert said.startswith("b'%PDF'")
    assert '----> 6 int("x")' in said
    assert said.endswith("ValueError: invalid literal for int() with base 10: 'x'")

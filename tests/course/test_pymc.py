"""The PyMC extra gets the library's answer, and nothing else needs PyMC."""

from importlib.util import find_spec

import nbformat
import pytest

from tests import notebooks

PATH = notebooks.ROOT / "notebooks" / "extras" / "06_the_same_model_in_pymc.ipynb"
COMPARISON = """
assert chains.problems() == []
assert int(result.sample_stats["diverging"].sum()) == 0
for name in ("pd", "rho"):
    assert chains[name].effective_size() > 400
    for level in (0.05, 0.5, 0.95):
        miss = chains[name].quantile(level) - on_a_grid[name].quantile(level)
        assert abs(miss) < 4 * chains[name].monte_carlo_error(quantile=level), (name, level)
"""


@pytest.mark.notebook
@pytest.mark.pymc
@pytest.mark.skipif(find_spec("pymc") is None, reason="needs the pymc extra")
def test_pymc_gets_the_posterior_of_the_grid():
    notebook = notebooks.read(PATH)
    notebook.cells.append(nbformat.v4.new_code_cell(COMPARISON))
    notebooks.execute(notebook, PATH.parent)
    assert notebooks.unsupported_numbers(notebook) == []


def test_the_book_takes_the_notebook_without_running_it(tmp_path):
    from ldp_teach.course.book import running

    shown = running.run(PATH.read_text(encoding="utf-8"), f"extras/{PATH.name}", tmp_path)
    assert shown == notebooks.read(PATH)

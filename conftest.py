"""How the suite uses the machine: two processes, with one BLAS thread each."""

import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")
collect_ignore = ["ldp_teach/course/book/search.py"]  # It needs Sphinx, and has no doctest.


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """Run the whole suite side by side, unless files or a number of processes were named."""
    unset = getattr(config.option, "numprocesses", 0) is None and not hasattr(config, "workerinput")
    if unset and not config.option.file_or_dir and not config.option.usepdb:
        config.option.numprocesses, config.option.dist = 2, "worksteal"

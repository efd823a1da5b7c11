"""Default probabilities for low-default portfolios: a history, a model, a prior and a few verbs.

Pictures, widgets and exercise checks are in `ldp_teach.plots`, `ldp_teach.explore` and
`ldp_teach.course`.

The public names are listed in `__init__.pyi`, with the file that defines each. A name is imported
when it is first used, so that the `ldp-teach` command starts without loading pandas and SciPy.
"""

import ast
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path


def _submodule(package: str, name: str) -> object:
    """Import a module when it is asked for, so that `ldp.sampling.metropolis.sweeps??` works."""
    if name.isidentifier() and not name.startswith("_") and find_spec(f"{package}.{name}"):
        return import_module(f"{package}.{name}")
    raise AttributeError(f"module {package!r} has no attribute {name!r}")


def _import_on_first_use(
    package: str, file: str
) -> tuple[Callable[[str], object], Callable[[], list[str]], list[str]]:
    """Return `__getattr__`, `__dir__` and `__all__` for a package whose stub lists its names."""
    stub = ast.parse(Path(file).with_suffix(".pyi").read_bytes())
    imports = [line for line in stub.body if isinstance(line, ast.ImportFrom)]
    homes = {alias.name: line.module for line in imports for alias in line.names}

    def get(name: str) -> object:
        home = homes.get(name, package)
        if home != package:
            value = getattr(__import__(home, fromlist=[name]), name)
            setattr(import_module(package), name, value)  # the next use finds it at once
            return value
        return _submodule(package, name)

    return get, lambda: sorted(homes), sorted(homes)


__getattr__, __dir__, __all__ = _import_on_first_use(__name__, __file__)

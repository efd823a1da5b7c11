"""What surrounds the chapters: exercise checks, copying the course, and the book."""

from ldp_teach import _import_on_first_use

__getattr__, __dir__, __all__ = _import_on_first_use(__name__, __file__)

"""Exact scheduling of deteriorating jobs on one machine whose operator learns.

The public names are those listed in `__init__.pyi`. Each is imported on first use, because the
solvers behind some of them take a second to load.
"""

import sys

import lazy_loader

from celadon._moved import MovedModules
from celadon.model.version import VERSION

sys.meta_path.append(MovedModules())

__version__ = VERSION
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

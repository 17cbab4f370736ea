"""Where release 0.1.0 kept these classes. Its pickles name this module."""

from celadon.studies.compare.comparison import Comparison, Failure

__all__ = ["Comparison", "Failure"]

"""The bound that a stopped solver had proved, from its log. Pyomo rounds CBC's, and does not read GLPK's."""

import math
import re
from decimal import Decimal

_NUMBER = r"(-?\d+\.\d+(?:e[-+]\d+)?)"


def in_cbc_log(log: str) -> float:
    """The bound in the closing summary. The lines before it may belong to a heuristic's smaller model."""
    return _last_number(rf"^Lower bound: +{_NUMBER}\s", log)


def in_glpk_log(log: str) -> float:
    """The bound in the last line of progress, such as ``+ 310: mip = 1.2e+03 >= 1.1e+03 8.3% (45; 7)``."""
    return _last_number(rf"^\+ *\d+: .* >= +{_NUMBER}\s", log)


def _last_number(pattern: str, log: str) -> float:
    """Less one unit in its last printed place, since the solver may have rounded it up."""
    printed = re.findall(pattern, log, re.MULTILINE)
    if not printed:
        return -math.inf
    number = Decimal(printed[-1])
    return float(number) - 10.0 ** int(number.as_tuple().exponent)

"""A matplotlib figure that publishers accept. Import this before matplotlib itself."""

import importlib
import os
import re
import sys
import warnings
from contextlib import suppress
from typing import Any

from celadon.model.errors import quote, warn

_MISSING_GLYPH = re.compile(r"Glyph (\d+) .*missing from")


def _import_matplotlib() -> None:
    """A notebook hands its MPLBACKEND on to commands, and matplotlib will not load where that is absent."""
    if "matplotlib" in sys.modules or not (backend := os.environ.pop("MPLBACKEND", "")):
        return
    try:
        with suppress(ValueError):  # files need no back end
            importlib.import_module("matplotlib").rcParams["backend"] = backend
    finally:
        os.environ["MPLBACKEND"] = backend


_import_matplotlib()

import matplotlib.figure  # noqa: E402


class Figure(matplotlib.figure.Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        """With TrueType fonts in place of Type 3, and one warning for all the glyphs that they lack."""
        with (
            matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}),
            warnings.catch_warnings(record=True, action="always") as caught,
        ):
            super().savefig(*arguments, **options)
        missing = ""
        for warning in caught:
            if glyph := _MISSING_GLYPH.match(str(warning.message)):
                missing += chr(int(glyph[1]))
            elif "does not support" not in str(warning.message):  # says the same of a whole script
                warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
        if missing:
            warn(
                f"The figure's font lacks {quote(''.join(dict.fromkeys(missing)))}, so boxes stand there. "
                'Name an installed font that has them in a file "matplotlibrc" in this folder, '
                'as in "font.family: DejaVu Sans, Noto Sans CJK JP".'
            )

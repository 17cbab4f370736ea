"""Silence for the warning about a positive learning index, which a sampler may well mean."""

import threading
import warnings
from contextlib import ExitStack

from celadon.model.errors import CeladonWarning


class _SharedSilence:
    """Warning filters belong to the process. If each thread saved and restored them for itself, the last
    to finish could restore another's silence for good. So the first in saves, and the last out restores.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._saved_filters = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._saved_filters.enter_context(warnings.catch_warnings())
                warnings.filterwarnings("ignore", "The learning index .* is positive", CeladonWarning)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._saved_filters.close()


ageing_is_meant = _SharedSilence()

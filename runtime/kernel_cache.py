"""numba's disk cache, made to notice damage and a change of options. Either way it compiles again."""

import hashlib
import pickle
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from numba.core import config
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

# The environment's settings that change the code. numba itself notices only its version and the processor.
_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


def _seal(key: object, code: bytes) -> bytes:
    """With the key in it, since two processes that save at once can leave the index at the wrong file."""
    return hashlib.sha256(repr(key).encode() + code).digest()


class _SealedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Damaged machine code would crash the process or compute wrongly, so it is stored with a digest."""

    def load(self, key: object) -> Any:
        with suppress(Exception):  # a damaged pickle can raise anything
            seal, code = super().load(key)
            if seal == _seal(key, code):
                return pickle.loads(code)
        return None

    def save(self, key: object, data: object) -> None:
        code = dumps(data)
        try:
            super().save(key, (_seal(key, code), code))
        except Exception:  # the index is damaged: start a new one
            self.flush()
            super().save(key, (_seal(key, code), code))


class KernelCache(FunctionCache):  # type: ignore[misc]
    """It is fresh while `sources` stay the same. Raises `RuntimeError` if no folder can hold it."""

    def __init__(self, function: Callable[..., Any], options: Mapping[str, object], sources: bytes) -> None:
        super().__init__(function)
        settings = [getattr(config, name, None) for name in _SETTINGS]
        variant = hashlib.sha256(repr((sorted(options.items()), settings)).encode()).hexdigest()[:8]
        self._cache_file = _SealedFiles(
            self.cache_path, f"{self._impl.filename_base}.{variant}", hashlib.sha256(sources).digest()
        )

    def save_overload(self, signature: object, data: object) -> None:
        with suppress(OSError):  # a full disk costs the cache, and not the run
            super().save_overload(signature, data)

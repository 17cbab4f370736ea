"""Keeping two runs from writing one file."""

import errno
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from celadon.model.errors import InputError

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)


@contextmanager
def held(path: Path, label: object) -> Iterator[None]:
    """Hold the file's lock for the block, or refuse if another run has it.

    The system lets go of its lock if this process dies. Where it has none, a marker file stands in.
    """
    from filelock import FileLock, SoftFileLock, Timeout

    with ExitStack() as stack:
        try:
            try:
                stack.enter_context(FileLock(path.with_name(f".{path.name}.lock"), timeout=0))
            except (OSError, NotImplementedError) as error:
                if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
                    raise
                stack.enter_context(SoftFileLock(path.with_name(f".{path.name}.running"), timeout=0))
        except Timeout as error:
            raise InputError(
                f"{label} is being written by another run. Wait for it, or name another file. "
                f"If that run has died, delete {error.lock_file}."
            ) from None
        yield

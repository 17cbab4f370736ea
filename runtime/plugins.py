"""Users' own code: loading file.py:name, and saying where it failed."""

import importlib.util
import sys
import traceback
import zlib
from pathlib import Path
from types import ModuleType

from celadon.model.errors import CeladonError, InputError, quote, suggest

_NOT_THE_USERS = (str(Path(__file__).parent.parent), sys.prefix, sys.base_prefix, "<frozen")


def is_plugin(name: str) -> bool:
    """Whether a name refers to a user's file, and not to something built in."""
    return ":" in name or name.lower().endswith(".py")


def load_plugin(reference: str) -> object:
    """Run the file as Python, once, and return one of its names."""
    file, _, name = reference.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(f"{quote(reference)} must give a file and a name in it, as in mine.py:rule.")
    module = _module(Path(file))
    if not hasattr(module, name):
        names = [known for known in vars(module) if not known.startswith("_")]
        raise InputError(f"{file} defines no {quote(name)}. {suggest(name, names)}")
    return getattr(module, name)


def _module(file: Path) -> ModuleType:
    if not file.is_file():
        raise InputError(f"There is no file {file}. Check the path.")
    path = file.resolve()
    # A name of its own, so that a file called random.py or model.py hides no other module.
    name = f"_celadon_plugin_{zlib.crc32(bytes(path))}_{path.stat().st_mtime_ns}"
    if name in sys.modules:
        return sys.modules[name]
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise InputError(f"{file} is not a Python file. Its name must end in .py.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # it may import its neighbours
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise InputError(f"{file} cannot be loaded: {describe_failure(error)}") from error
    return module


def describe_failure(error: BaseException) -> str:
    """The exception, and the last line of the user's own code that it passed through."""
    text = str(error)
    if not isinstance(error, CeladonError):
        text = f"{type(error).__name__}: {text}".removesuffix(": ")
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(_NOT_THE_USERS)]
    return text[:500] + (f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else "")

"""How the command's process starts and ends. Loading libraries is half the time of a tune."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import LazyLoader, find_spec, module_from_spec

# These end in seconds, leave no other process running, and write no Parquet file.
BRIEF_COMMANDS = ("tune", "revert", "report", "note", "approve", "revoke", "show", "table", "explain")
_OBJECTS_BETWEEN_SCANS = 20_000  # at Python's own 700, it scans the libraries again and again as they load
_SELDOM_USED = ("f2py", "testing")  # parts of numpy, which SciPy loads just by copying all its names


@contextmanager
def own_process(command: str) -> Iterator[None]:
    """Set the process up for this command, and end it at once if that is brief and has succeeded.

    The block must flush what it prints.
    """
    _start(command)
    try:
        yield
    except SystemExit as ending:
        if not ending.code and command in (*BRIEF_COMMANDS, "query"):
            atexit._run_exitfuncs()
            os._exit(0)  # taking the libraries apart is a twentieth of a tune
        raise


@contextmanager
def loading_for_long_work() -> Iterator[None]:
    """Libraries imported in the block are never scanned for garbage. pandas then uses its own strings."""
    gc.disable()
    try:
        yield
        import_module("pandas").set_option("mode.string_storage", "python")  # quicker in small tables
    finally:
        gc.freeze()
        gc.enable()


def _start(command: str) -> None:
    """This comes before any numerical library is loaded."""
    # The matrices are small, so BLAS threads only compete with Kowhai's own.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # or it searches every installed package
    atexit.register(gc.freeze)  # spares a last scan of all that the libraries made
    gc.set_threshold(_OBJECTS_BETWEEN_SCANS)
    if command in BRIEF_COMMANDS:
        gc.disable()
        if command != "tune":  # which first starts another process, so that the two share no busy memory
            load_for_brief_work()


def load_for_brief_work(with_numba: bool = True) -> None:
    """Import the largest libraries without the parts that a brief command never uses."""
    _import_without("pandas", optional="pyarrow")
    for part in _SELDOM_USED:
        _import_on_first_use("numpy", part)
    if with_numba:
        _import_without("numba", optional="yaml")


def _import_without(name: str, optional: str) -> None:
    """Import a library as it is where one of its optional packages is not installed."""
    if name in sys.modules or optional in sys.modules:
        return
    sys.modules[optional] = None  # type: ignore[assignment]  # Python's mark of a module that is absent
    try:
        import_module(name)
    finally:
        del sys.modules[optional]


def _import_on_first_use(package: str, part: str) -> None:
    name = f"{package}.{part}"
    spec = None if name in sys.modules else find_spec(name)
    if spec and spec.loader:
        spec.loader = LazyLoader(spec.loader)
        sys.modules[name] = module = module_from_spec(spec)
        spec.loader.exec_module(module)
        setattr(sys.modules[package], part, module)

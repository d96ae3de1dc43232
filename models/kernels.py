"""Compiling a function with numba, and keeping its machine code on disk.

numba's own cache gives each release's and each processor's code the same file names, and tells them apart by
an index. After a failed or concurrent write, the index can point to the wrong code. Here the folder is named
for the source and the processor, so that it never holds another's code.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from threading import Lock
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name
from numba.core import config
from numba.core.codegen import get_host_cpu_features
from platformdirs import user_cache_path

F = TypeVar("F", bound=Callable[..., Any])
_choosing = Lock()


def cached_kernel(*others: Path, **options: Any) -> Callable[[F], F]:
    """Return numba's `njit` with these options, for a function that releases the GIL and is cached on disk.

    `others` are any files, beside its own, that hold code which it calls.
    """

    def decorate(function: F) -> F:
        settings = vars(config)
        with _choosing:
            chosen = settings["CACHE_DIR"]
            folder = cache_folder([Path(inspect.getfile(function)), *others])
            settings["CACHE_DIR"] = str(folder or "")  # numba reads it now, and not when it compiles
            try:
                return cast(F, numba.njit(cache=folder is not None, nogil=True, **options)(function))
            finally:
                settings["CACHE_DIR"] = chosen

    return decorate


def cache_folder(sources: list[Path]) -> Path | None:
    """Return a folder for the machine code of these files, or None if there is nowhere to write.

    It is in NUMBA_CACHE_DIR, or else beside the first file, or else in the user's cache.
    """
    settings = vars(config)
    features = get_host_cpu_features()  # type: ignore[no-untyped-call]
    processor = settings["CPU_NAME"], settings["CPU_FEATURES"], get_host_cpu_name(), features
    tools = sys.version, numba.__version__, np.__version__
    code = b"".join(source.read_bytes() for source in sources)
    name = hashlib.sha256(repr((processor, tools)).encode() + code).hexdigest()[:16]
    places = settings["CACHE_DIR"], sources[0].with_name("__pycache__"), user_cache_path("kowhai", False)
    for place in filter(None, places):
        folder = Path(place, f"kernels-{name}")
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
            return folder
    return None

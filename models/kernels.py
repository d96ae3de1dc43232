"""Compiling a function with numba, and keeping its machine code on disk.

numba's own cache gives each release's and each processor's code the same file names, and tells them apart by
an index. After a failed or concurrent write, the index can point to the wrong code. Here the folder is named
for the source and the processor, so that it never holds another's code.

Decorate a function with `cached_kernel`. Its cache is named for its own file, so kernels that call each other
must share a file, or name the other files as the compiled likelihood does.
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
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features
from numba.core.runtime.nrt import rtsys
from platformdirs import user_cache_path

F = TypeVar("F", bound=Callable[..., Any])
_choosing = Lock()


class _QuickCache(FunctionCache):
    """numba's cache, but for starting its whole compiler before each load, which takes a third of a second.

    Finished machine code needs only numba's runtime. The compiler still starts if anything must be compiled.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with suppress(OSError):
            return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]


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
                kernel = numba.njit(nogil=True, **options)(function)
                if folder is not None:
                    vars(kernel)["_cache"] = _QuickCache(function)  # type: ignore[no-untyped-call]
                return cast(F, kernel)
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

"""Writing files so that each is private, and either complete or absent.

What Kowhai makes is for its owner alone, except in a folder that has been shared with a group by setting its
set-group-ID bit. There the group gets the rights that it has to the folder. On Windows, whatever is made in a
folder inherits that folder's rights.
"""

import os
import secrets
import signal
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from threading import current_thread, main_thread

from kowhai.errors import WarehouseError

WINDOWS = sys.platform == "win32"
_IN_USE = (5, 32)  # Windows' codes for "access is denied" and "used by another process"


class WriteError(WarehouseError):
    """A file cannot be written, as when the disk is full.

    It is a failure of storage and no fault of a model's, so it stops a round as the warehouse's failures do.
    """


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield an empty draft to write, which takes the place of `path` if the block succeeds.

    If it does not, the draft and any folders made for it are removed. A replaced file gains no rights.
    """
    draft = path.parent / f".writing-{secrets.token_hex(6)}{path.suffix}"
    try:
        with unwinding_on_sigterm(), ExitStack() as undo:
            for folder in make_folder(path.parent):
                undo.callback(_remove, folder)
            undo.callback(_remove, draft)
            make_file(draft)
            yield draft
            if path.is_file() and not WINDOWS:
                _set_rights(draft, stat.S_IMODE(draft.stat().st_mode & path.stat().st_mode))
            draft.replace(path)
            undo.pop_all()
    except OSError as error:
        in_use = getattr(error, "winerror", None) in _IN_USE and path.is_file()
        fix = "Close it in any program that has it open, such as Excel" if in_use else "Put that right"
        cause = error.strerror or error
        raise WriteError(f"Cannot write {path}: {cause}. {fix}, or choose another place.") from None


def make_file(path: Path) -> None:
    """Make an empty file, or raise FileExistsError."""
    path.touch(0o600, exist_ok=False)
    if shared := _group_rights(path.parent):
        _set_rights(path, (stat.S_IRWXU | shared) & 0o666)


def make_folder(path: Path) -> list[Path]:
    """Make the folder if it is missing, and return those that were made for it, outermost first."""
    missing = [folder for folder in (*reversed(path.parents), path) if not folder.exists()]
    for folder in missing:
        folder.mkdir(0o777 if WINDOWS else stat.S_IRWXU, exist_ok=True)
        if shared := _group_rights(folder.parent):
            _set_rights(folder, stat.S_IRWXU | stat.S_ISGID | shared)
    return missing


def make_own_folder(path: Path) -> None:
    """Make the folder if it is missing, for its owner alone wherever it is. Windows honours this mode too."""
    make_folder(path.parent)
    path.mkdir(stat.S_IRWXU, exist_ok=True)


def is_own(path: Path) -> bool:
    """Say whether this user owns the file or folder, or on Windows can look into the folder."""
    if not WINDOWS:
        return path.stat().st_uid == os.geteuid()
    try:
        os.scandir(path).close()
    except PermissionError:
        return False
    return True


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """In the block, SIGTERM raises SystemExit. By default it would end the process with no cleaning up."""
    with ExitStack() as stack:
        if current_thread() is main_thread() and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
            signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            stack.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL)
        yield


def _group_rights(folder: Path) -> int:
    mode = folder.stat().st_mode
    return mode & stat.S_IRWXG if mode & stat.S_ISGID else 0


def _set_rights(path: Path, mode: int) -> None:
    with suppress(PermissionError):  # some network shares fix the rights of all their files
        path.chmod(mode)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.rmdir() if path.is_dir() else path.unlink()

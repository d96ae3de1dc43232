"""Keeping an estimation's state on disk, so that one that is killed can go on."""

import hashlib
import pickle
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from kowhai.files import whole_file


@dataclass(frozen=True)
class Checkpoint:
    path: Path | None
    inputs: bytes  # a digest of all that the state depends on

    def load(self) -> object:
        """None if there is no file, or it is damaged or belongs to other inputs or other code."""
        if self.path is None or not self.path.is_file():
            return None
        content = self.path.read_bytes()
        seal, body = content[:32], content[32:]
        return pickle.loads(body) if seal == self._seal(body) else None

    def save(self, state: object) -> None:
        if self.path is None:
            return
        body = pickle.dumps(state)
        with whole_file(self.path) as draft:
            draft.write_bytes(self._seal(body) + body)

    def _seal(self, body: bytes) -> bytes:
        return hashlib.sha256(self.inputs + _code() + body).digest()


@cache
def _code() -> bytes:
    """The state holds log posteriors, so it depends on the solver and the filters as well as the samplers."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).digest()

"""Where compiled code is kept."""

import importlib.util
import sys

import pytest
from numba.core import config

from kowhai.models import kernels

SOURCE = "from kowhai.models.kernels import cached_kernel\n@cached_kernel()\ndef answer(): return {}\n"


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    """Writes and imports a module whose kernel returns the value, as if it had just been installed."""
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(value):
        (tmp_path / "kernel.py").write_text(SOURCE.format(value))
        spec = importlib.util.spec_from_file_location("kernel", tmp_path / "kernel.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "kernel", module)
        spec.loader.exec_module(module)
        return module.answer

    return load


def test_old_machine_code_never_runs_after_an_upgrade_whose_write_failed(compiled, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left on device")

    assert compiled(1)() == 1
    with monkeypatch.context() as failing, pytest.raises(OSError, match="No space"):
        failing.setattr("numba.core.caching.IndexDataCacheFile._save_data", full_disk)
        compiled(2)()
    assert compiled(2)() == 2
    again = compiled(2)
    assert again() == 2 and again.stats.cache_hits and config.CACHE_DIR == ""


def test_another_processor_or_a_change_in_a_called_file_has_another_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "shared"))
    sources = [tmp_path / "a.py", tmp_path / "b.py"]
    for source in sources:
        source.write_text("1")
    folders = [kernels.cache_folder(sources), kernels.cache_folder(sources)]
    sources[1].write_text("2")
    folders.append(kernels.cache_folder(sources))
    monkeypatch.setattr(kernels, "get_host_cpu_features", lambda: "+sse2")
    folders.append(kernels.cache_folder(sources))
    assert len(set(folders)) == 3 and {folder.parent for folder in folders} == {tmp_path / "shared"}


def test_a_kernel_runs_where_no_cache_can_be_written(compiled, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "__pycache__"))
    assert compiled(3)() == 3

"""Faults of Numba's surroundings cost a compilation, or get a message."""

import numba
import pytest

from ael._kernels.compile import kernel


def double(x):
    return 2 * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def is_loaded():
    compiled = kernel(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


def overwrite_machine_code(data):
    """The file still unpickles. Where object files are not ELF, its first bytes are lost."""
    start = data.find(b"\x7fELF") + 1
    start += 64 * bool(start)
    return data[:start] + bytes(16) + data[start + 16 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda data: data[:-40], overwrite_machine_code])
def test_a_damaged_cache_is_compiled_again_and_mended(folder, suffix, damage):
    assert not is_loaded()
    (path,) = folder.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert not is_loaded()
    assert is_loaded()


def test_a_full_disk_costs_only_the_cache(folder, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.replace", fail)
    assert not is_loaded()
    assert not is_loaded()


def test_without_the_compiler_the_cause_is_named(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(RuntimeError, match=r"NUMBA_DISABLE_JIT.*unset it"):
        kernel(double)

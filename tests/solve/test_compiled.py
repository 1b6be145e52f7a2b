"""A cache of compiled loops that cannot be read or written costs time, and nothing else."""

import numba
import pytest

from revoletion.solve.matrix.interior.compiled import compiled


def doubled(number):
    return 2 * number


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert compiled(doubled)(1) == 2
    return tmp_path


def is_taken_from_the_cache():
    function = compiled(doubled)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_file_is_replaced(cache, suffix, kept):
    assert is_taken_from_the_cache()
    (path,) = cache.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert [is_taken_from_the_cache() for _ in range(2)] == [False, True]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_file_that_can_be_neither_read_nor_replaced_is_done_without(cache, suffix):
    (path,) = cache.rglob(f"*.{suffix}")
    path.unlink()
    path.mkdir()
    assert [is_taken_from_the_cache() for _ in range(2)] == [False, False]

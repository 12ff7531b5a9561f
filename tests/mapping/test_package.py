import os
import re
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import mapping
from mapping.core import compute

ROOT = Path(__file__).resolve().parents[2]


def test_every_public_name_resolves():
    assert [getattr(mapping, name).__name__ for name in mapping.__all__] == mapping.__all__
    with pytest.raises(AttributeError, match="no attribute 'krige'"):
        mapping.krige  # noqa: B018


def test_site_parameters_load_without_the_heavy_libraries():
    code = "import sys, mapping.site; print(*sorted({'scipy', 'numba', 'django'} & {*sys.modules}))"
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment).strip() == b""


def test_the_examples_in_the_manual_run():
    page = (ROOT / "docs/reference/python.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(blocks) > 4
    exec("\n".join(blocks), {})


def test_kernels_run_where_no_cache_can_be_written():
    # Numba finds no place to cache a function without a source file either.
    sourceless = eval("lambda x: x + 1")
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(sourceless)
    assert compute.kernel(sourceless)(1) == 2


def test_blas_threads_return_when_the_last_user_leaves():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before = threads()
        first, second = compute.single_blas_thread(), compute.single_blas_thread()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert 1 in threads()
        second.__exit__(None, None, None)
        assert threads() == before


def test_a_bad_thread_setting_is_named(monkeypatch):
    monkeypatch.setenv("MAPPING_THREADS", "all")
    with pytest.raises(mapping.MappingError, match="MAPPING_THREADS must be a whole number"):
        compute.thread_count()

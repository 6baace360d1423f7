"""The kernels on other CPUs, and their cache."""

import json
import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from coupleflow.compiled import jit
from coupleflow.coupling.kernel import LOG_UNIT, logarithm

PROGRAM = """
import json, re
import numpy as np
from coupleflow import coupling_matrices, loo_correct
from coupleflow.analyses.multistage.method.svm.kernel import count_bags
from coupleflow.coupling.kernel import add_windows

rng = np.random.default_rng(0)
bags = np.argsort(rng.random((500, 60)), axis=1)[:, :10]
correct = loo_correct(rng.standard_normal((44, 60)), np.arange(44) % 2, bags)
matrices = coupling_matrices(rng.standard_normal((6, 3000)).view(complex))
code = [kernel.inspect_asm(kernel.signatures[0]) for kernel in (count_bags, add_windows)]
registers = [sorted(set(re.findall(r"vfm\\w+p[sd]\\s.*%([xyz])mm", text))) for text in code]
print(json.dumps([correct.tolist(), np.ravel(matrices).tolist(), registers]))
"""


def results_with(**environment):
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], env=os.environ | environment)
    return json.loads(printed)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86-64 CPU")
def test_kernels_stay_correct_and_vectorised_without_avx512(tmp_path):
    correct, matrices, _ = results_with()
    narrow_correct, narrow_matrices, registers = results_with(
        NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="", NUMBA_CACHE_DIR=str(tmp_path)
    )
    assert narrow_correct == correct
    np.testing.assert_allclose(narrow_matrices, matrices, atol=1e-5)
    assert all("y" in used and "z" not in used for used in registers)


def test_the_cache_is_kept_apart_by_cpu_and_code_and_is_optional(tmp_path, monkeypatch):
    folder_for = jit._cache_folder.__wrapped__
    monkeypatch.setattr(jit.numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    first = folder_for(tmp_path)
    assert first == folder_for(tmp_path)
    (tmp_path / "kernel.py").write_text("edited = True")
    edited = folder_for(tmp_path)
    monkeypatch.setattr(jit.numba.config, "CPU_NAME", "another")
    assert len({first, edited, folder_for(tmp_path)}) == 3

    monkeypatch.setattr(jit.numba.config, "CACHE_DIR", str(tmp_path / "kernel.py" / "cache"))
    assert folder_for(tmp_path) is None


KERNEL = """
import numpy as np
from coupleflow.compiled.jit import kernel

@kernel
def double(values):
    values[0] *= 2

double(values := np.array([21.0]))
print(values[0], len(double.stats.cache_hits))
"""


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_kernel_in_the_cache_is_compiled_again(tmp_path, suffix):
    (tmp_path / "kernel.py").write_text(KERNEL)

    def result_and_cache_hits():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, tmp_path / "kernel.py"], env=environment)

    assert result_and_cache_hits() == b"42.0 0\n"
    (path,) = tmp_path.glob(f"cache/**/*.{suffix}")
    content = path.read_bytes()
    path.write_bytes(content[:300] + bytes(100) + content[400:])
    assert [result_and_cache_hits() for _ in range(2)] == [b"42.0 0\n", b"42.0 1\n"]


def test_the_logarithm_keeps_its_stated_error():
    import numba

    from coupleflow.compiled.vectors import FLOATS, load, store

    @numba.njit
    def apply(values):
        for at in range(0, len(values), FLOATS):
            store(values, at, logarithm(load(values, at)))
        return values

    values = np.geomspace(1e-35, 1e35, 160_000).astype(np.float32)
    assert np.abs(LOG_UNIT * apply(values.copy()) - np.log2(values, dtype=float)).max() < 1.3e-4

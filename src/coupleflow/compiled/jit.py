"""Compile kernels with Numba, and cache them where a cluster cannot mix them up."""

import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import binding

from coupleflow.compiled.seals import Seals
from coupleflow.user_cache import cache_folder, name_for

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels work in arrays that their caller owns, so they need no reference counting.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile an entry point. It releases the GIL, and it cannot allocate arrays.

    Always call it with the same argument types: Numba's cache index is not safe against two
    processes that add different signatures at once.
    """
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    if folder is None:
        return numba.njit(**_OPTIONS)(function)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous


def inlined(function: Function) -> Function:
    """Compile a part of a kernel into each place that calls it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(
        function
    )


@cache
def _cache_folder(package: Path) -> Path | None:
    """Return a writable folder for this CPU and this code, or None to compile every time.

    Numba alone notices neither edits to a called function in another file nor nodes of
    different CPUs that write one index at once.
    """
    name = name_for(
        [package, Path(__file__).parent],
        numba.config.CPU_NAME or binding.get_host_cpu_name(),
        numba.config.CPU_FEATURES,
        binding.get_host_cpu_features().flatten(),
        numba.__version__,
        sys.version,
    )
    if folder := cache_folder(name, numba.config.CACHE_DIR):
        Seals(folder)
    return folder

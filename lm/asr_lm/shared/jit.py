"""The numba settings that every kernel shares."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import register_jitable

from asr_lm.shared.source_hash import source_hash

Index = int | np.int64
"""Both are int64 in a kernel, where only np.int64() converts another integer type."""


class _SourceKeyedCache(FunctionCache):
    """A cache of compiled code that is dropped when any source that the kernel can reach has changed.

    Numba's own cache looks only at the kernel's file. It would keep running the old code of a kernel, a constant
    or a named tuple that is imported from another one.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = IndexDataCacheFile(
            cache_path=self.cache_path,
            filename_base=self._impl.filename_base,
            source_stamp=source_hash(function.__module__),
        )


def _compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    # Nothing calls a kernel from C, and that entry point is slow to compile.
    options["no_cfunc_wrapper"] = True
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if dispatcher is not function:  # They are the same under NUMBA_DISABLE_JIT.
        dispatcher._cache = _SourceKeyedCache(function)  # noqa: SLF001  # Numba has no public way to set it.
    return dispatcher


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that may allocate arrays."""
    return _compiled(function)


def tight_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that allocates nothing and returns no array.

    Reference counting is off. With it, each call that passes a tuple of arrays costs two atomic
    operations an array, which is more than the work of most inner functions.
    """
    return _compiled(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a `tight_kernel` that is always inlined into its callers, so that its arguments are not copied."""
    return _compiled(function, _nrt=False, forceinline=True)


def internal(function: Callable[..., Any]) -> Callable[..., Any]:
    """Do as `inlined` does for a function that only kernels call. It compiles in half the time.

    No code is made to call it from Python, where it runs uncompiled.
    """
    return register_jitable(_nrt=False, forceinline=True, error_model="numpy", no_cfunc_wrapper=True)(
        function
    )


@kernel
def grown(array: np.ndarray, size: int) -> np.ndarray:
    """Return a one-dimensional array if it has `size` elements, or else a copy with room for twice as many."""
    if size <= len(array):
        return array
    larger = np.empty(2 * size, array.dtype)
    for index in range(len(array)):  # Slice assignment takes seconds to compile.
        larger[index] = array[index]
    return larger

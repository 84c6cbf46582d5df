"""Compile a numeric loop to machine code."""

import hashlib
from collections.abc import Callable, Iterator
from functools import cached_property
from types import FunctionType, ModuleType
from typing import Any, Generic, ParamSpec, TypeVar, cast

import numba
import numpy as np

_Arguments = ParamSpec("_Arguments")
_Function = TypeVar("_Function", bound=Callable[..., object])

# Kernels allocate nothing, so reference counting is off: it would cost more than their arithmetic.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

runtime_int = cast(Callable[[int], int], np.int64)
"""Hides that an argument is a constant: Numba would compile the step once for each value."""


class kernel(Generic[_Arguments]):
    """For a loop that Python calls. It runs without the GIL, and is compiled once per installation."""

    def __init__(self, function: Callable[_Arguments, None]) -> None:
        self._function = cast(FunctionType, function)

    def __call__(self, *arguments: _Arguments.args, **named: _Arguments.kwargs) -> None:
        self.dispatcher(*arguments, **named)

    def cache_place(self) -> tuple[str | None, str]:
        """The folder of its compiled code, if it has one, and what the names of those files contain."""
        return self.dispatcher.stats.cache_path, self._function.__qualname__

    @cached_property
    def dispatcher(self) -> Any:
        # Numba's cache watches only the kernel's own file. With this in its name, a change to any step or
        # constant that it uses compiles it again.
        digest = hashlib.sha256(b"".join(_ingredients(self._function)))
        self._function.__qualname__ = f"{self._function.__name__}_{digest.hexdigest()[:12]}"
        try:
            return numba.njit(cache=True, **_OPTIONS)(self._function)
        except RuntimeError:  # there is no folder in which to keep it
            return numba.njit(**_OPTIONS)(self._function)


def step(function: _Function) -> _Function:
    """For a function that only kernels call."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def _ingredients(function: FunctionType) -> Iterator[bytes]:
    code = function.__code__
    yield code.co_code + repr((code.co_consts, code.co_names)).encode()
    used = [function.__globals__.get(name) for name in code.co_names]
    modules = [value for value in used if isinstance(value, ModuleType)]
    for value in used + [vars(module).get(name) for module in modules for name in code.co_names]:
        if isinstance(value, int | float | np.ndarray):
            yield np.asarray(value).tobytes()
        elif hasattr(value, "py_func"):
            yield from _ingredients(cast(Any, value).py_func)

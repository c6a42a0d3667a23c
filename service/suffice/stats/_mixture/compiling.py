"""How kernels are compiled, and how the compiled code is cached on disk."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

F = TypeVar("F", bound=Callable[..., Any])

progress = logging.getLogger("suffice.progress")
_KERNELS_A_STEP = 25
"""The kernels take about three quarters of the time, and their entry point the rest."""


class _OnlyForLinking(JITCodeLibrary):  # type: ignore[misc]
    """A kernel runs only inside an entry point, which links it and makes the machine code."""

    def __init__(self, codegen: object) -> None:
        super().__init__(codegen, "kernel")
        self.callees: list[JITCodeLibrary] = []

    def add_linking_library(self, library: JITCodeLibrary) -> None:
        self.callees.append(library)

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.blocks and function.linkage == "" and not function.attributes:
                function.attributes.add("noinline")  # It is a `called_kernel`.
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = str(self.codegen.target_data)

    def _optimize_final_module(self) -> None:
        """It is optimised once, where it ends up."""

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # Keeps a copy, for its callers.
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()

    def _verify_declare_only_symbols(self) -> None:
        """Its callees are declared here, and no more."""


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    """An entry point with its kernels, which nothing else calls."""

    def add_linking_library(self, library: JITCodeLibrary) -> None:
        super().add_linking_library(library)
        for callee in dict.fromkeys(getattr(library, "callees", ())):
            self.add_linking_library(callee)

    def finalize(self) -> None:
        # LLVM links only what is called already, so each must come after all its callers.
        self._linking_libraries[:] = reversed(dict.fromkeys(reversed(self._linking_libraries)))
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and not function.name.startswith("NRT"):
                function.linkage = "internal"  # LLVM may then drop the arguments that it ignores.
        self._optimize_functions(self._final_module)
        super()._optimize_final_module()


class _EntryCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> object:
        self.state.library = _Whole(self.state.targetctx.codegen(), "entry")
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class _KernelCompiler(Compiler):  # type: ignore[misc]
    started = 0

    def define_pipelines(self) -> object:
        if _KernelCompiler.started % _KERNELS_A_STEP == 0:
            percent = min(25 * _KernelCompiler.started // _KERNELS_A_STEP, 95)
            progress.info("Compiling the engine, which is needed only once: %d%%", percent)
        _KernelCompiler.started += 1
        self.state.library = _OnlyForLinking(self.state.targetctx.codegen())
        return super().define_pipelines()


# "numpy" errors drop the zero check before each division, which would stop loops vectorising.
# Kernels allocate nothing, so they can do without reference counting.
_OPTIONS = {
    "error_model": "numpy",
    "_nrt": False,
    "pipeline_class": _KernelCompiler,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: F) -> F:
    """Compile a function that only other compiled functions call, into its callers.

    Their loops can then vectorise, and no call copies the chain's state, which has many fields.
    """
    return cast(F, numba.njit(fastmath={"contract"}, forceinline=True, **_OPTIONS)(function))


def called_kernel(function: F) -> F:
    """Compile a long function that has many callers, and would be compiled again in each."""
    return cast(F, numba.njit(fastmath={"contract"}, forceinline=False, **_OPTIONS)(function))


def summing_kernel(function: F) -> F:
    """Compile a `called_kernel` whose sum may be taken in any order."""
    return cast(
        F, numba.njit(fastmath={"contract", "reassoc"}, forceinline=False, **_OPTIONS)(function)
    )


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A power cut can leave its files empty or cut short, and a disk can be full."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(Exception):  # Saving reads the index, which may be damaged and read-only.
            super().save_overload(signature, compiled)


def linked(function: F) -> F:
    """Compile a function that Python calls. Only such a one can call kernels."""
    options = {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": _EntryCompiler}
    return cast(F, numba.njit(**options)(function))


def entry_point(function: F) -> F:
    """A `linked` function that is kept on disk where that is possible."""
    compiled: Any = linked(function)
    with suppress(RuntimeError):  # Numba found no folder that it may write to.
        compiled._cache = _ForgivingCache(function)
    return cast(F, compiled)


def source_fingerprint() -> int:
    """A number that changes with any file of this package.

    Numba's cache notices a change to the entry point's own file only. It also keys on the
    variables that the entry point closes over, so closing over this number keeps an upgrade from
    running the previous release's kernels.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return int.from_bytes(digest.digest()[:7])

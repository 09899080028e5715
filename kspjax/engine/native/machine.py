"""LLVM itself: from a module's text to object code for this CPU, and from that to a function."""

import ctypes
import itertools
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from kspjax.engine.native.generator.builder import Unsupported
from kspjax.engine.native.generator.emitter import ENTRY

_LOCK = threading.Lock()  # LLVM's objects are not for several threads at once
_LIBRARY_NUMBERS = itertools.count()


@cache
def _features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # some systems do not say
        return ""


def description() -> tuple[str, ...]:
    """All that object code depends on, besides its module."""
    return llvmlite.__version__, llvm.get_process_triple(), llvm.get_host_cpu_name(), _features()


def lanes() -> int:
    """How many int32 fill a vector register. With fewer than 8, a step would wait for the last."""
    return 16 if "+avx512f" in _features().split(",") else 8


def _new_target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    _, triple, cpu, features = description()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(
        cpu=cpu, features=features, opt=2, reloc="pic", codemodel="small"
    )


_target = cache(_new_target)


@cache
def _linker() -> Any:
    return llvm.create_lljit_compiler(_new_target(), use_jit_link=True, suppress_errors=True)


def object_code(text: str) -> bytes:
    with _LOCK:
        target, module = _target(), llvm.parse_assembly(text)
        module.triple, module.data_layout = target.triple, str(target.target_data)
        module.verify()
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        # Unrolling would double the time to compile, and gains nothing on a step this long.
        options.loop_unrolling = options.loop_interleaving = False
        passes = llvm.create_pass_builder(target, options)
        passes.getModulePassManager().run(module, passes)
        return bytes(target.emit_object(module))


def loaded(code: bytes) -> Callable[[int, int], None]:
    """The module's entry. Other threads run while it does, since ctypes releases the GIL."""
    builder = llvm.JITLibraryBuilder().add_object_img(code).add_current_process()
    with _LOCK:
        try:
            library = builder.export_symbol(ENTRY).link(_linker(), f"{next(_LIBRARY_NUMBERS)}")
        except RuntimeError as error:
            raise Unsupported(f"how to load code on this system ({error})") from None
    function: Any = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)(library[ENTRY])
    function.library = library  # which holds the code
    return function

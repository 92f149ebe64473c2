"""The decorators of compiled code, and its cache on disk."""

import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from foilctl.compiled.linking import LinkedLater, LinkedLaterWithShortLoops

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime, code that would allocate does not compile, and no reference is counted.
# Of the fast-math flags only fused multiply-add is on: the others reorder sums or assume away NaN.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_INLINE = not numba.config.BOUNDSCHECK  # with every index tested, the merged code takes too long to compile


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code calls. It cannot allocate."""
    return _inner(function)


def inlined(function: Function) -> Function:
    """A `kernel` that is always merged into its callers, where constant sizes unroll its loops."""
    return _inner(function, forceinline=_INLINE)


def short(function: Function) -> Function:
    """An `inlined` kernel whose loops are too short, or too serial, for the vectoriser's set-up to pay."""
    return _inner(function, LinkedLaterWithShortLoops, forceinline=_INLINE)


def summing(function: Function) -> Function:
    """A `kernel` whose sums may be reordered, which lets them use vector instructions."""
    return _inner(function, fastmath={"contract", "reassoc", "nsz"})


def _inner(function: Function, pipeline: type = LinkedLater, **options: Any) -> Function:
    compiled = numba.njit(no_cpython_wrapper=True, pipeline_class=pipeline, **(_OPTIONS | options))(function)
    template = compiled.get_call_template
    # Left alone, numba compiles a function again for every constant that is passed to it.
    compiled.get_call_template = lambda args, names: template(tuple(map(numba.types.unliteral, args)), names)
    return cast(Function, compiled)


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk with all that it calls."""
    folder = _cache_folder(function.__module__.partition(".")[0])
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual


def compiled_entry(function: Function) -> Function:
    """Compile an `entry` that takes whole numbers, or load it, and skip numba's dispatch on every call."""
    dispatcher: Any = function
    with event.install_listener("numba:compile", _Notice()):
        return cast(Function, dispatcher.compile((numba.int64,) * dispatcher.py_func.__code__.co_argcount))


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once why the start is slow."""

    said = False

    def on_start(self, _: object) -> None:
        if not _Notice.said:
            _Notice.said = True
            logging.getLogger("foilctl").warning(
                "compiling for this computer, which takes up to a minute, once"
            )

    def on_end(self, _: object) -> None:
        pass


@cache
def _cache_folder(package: str) -> Path | None:
    """A writable folder named after the compiled source, as numba misses changes to a callee's file."""
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    try:
        folder = Path(root).expanduser() / "foilctl" / _fingerprint(package)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        logging.getLogger("foilctl").warning(
            "cannot write to %s, so every start compiles; set NUMBA_CACHE_DIR to a writable folder", root
        )
        return None
    return folder


def _fingerprint(package: str) -> str:
    """A digest of this folder, and of every file that imports from it in foilctl and in `package`."""
    compiler = f"{numba.__version__} {numba.config.BOUNDSCHECK}"
    digest, here = hashlib.sha256(compiler.encode()), Path(__file__).parent
    for path in sorted({*Path(sys.modules[package].__path__[0]).rglob("*.py"), *here.parent.rglob("*.py")}):
        source = path.read_bytes()
        if path.parent == here or b"from foilctl.compiled." in source:
            digest.update(source)
    return digest.hexdigest()[:16]

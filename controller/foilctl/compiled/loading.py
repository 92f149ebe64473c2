"""Make entry points callable: take their code from the cache, or compile it on several cores."""

import hashlib
import logging
import os
import pickle
import pkgutil
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

from foilctl.compiled import cache as disk
from foilctl.compiled import language
from foilctl.compiled.linking import EntryPoint, target
from foilctl.compiled.record import Record, address_of, record_classes
from foilctl.compiled.views import VIEWS, described

Result = TypeVar("Result")

_MOST_PROCESSES = 4
_WORKER = "import sys; from foilctl.compiled.loading import compile_for_parent as run; run(sys.argv[1:])"
_lock = threading.Lock()


def bind(function: Callable[..., Result], *arguments: Any) -> Callable[..., Result]:
    """Load an `entry`, and fix its first arguments. The result takes numbers and `objects`.

    Calling the result runs no Python code. It keeps the records and arrays among `arguments` alive.
    """
    point: EntryPoint = function.entry_point  # type: ignore[attr-defined]
    if not point.installed:
        with _lock:
            _load(point)
    bound = partial(point.call, *map(partial(_passed, point.name), _hints(point.function), arguments))
    vars(bound)["arguments"] = arguments
    return bound


def _passed(function: str, hint: Any, argument: Any) -> Any:
    name = f"an argument of {function}"
    if hint in VIEWS:
        return described(name, argument, VIEWS[hint])
    return address_of(name, argument, hint) if record_classes(hint) else argument


def compile_for_parent(names: list[str]) -> None:
    """The whole job of a worker process: write the code of these entry points to standard output.

    The worker ends as soon as its standard input does, so it never outlives its parent.
    """
    threading.Thread(target=lambda: os.read(0, 1) or os._exit(1), daemon=True).start()
    pickle.dump([pkgutil.resolve_name(name).entry_point.compile() for name in names], sys.stdout.buffer)


class _Unit:
    """What is compiled with one entry point, and the other entry points that it calls."""

    def __init__(self, point: EntryPoint) -> None:
        self.point = point
        self.functions: dict[Callable[..., Any], object] = {}
        self.called: list[EntryPoint] = []
        self._digest = hashlib.sha256(_compiler())
        self._records: set[type[Record]] = set()
        self._add(point.function, None)
        self.key = f"{point.function.__name__}-{self._digest.hexdigest()[:24]}"
        self.size = sum(len(function.__code__.co_code) for function in self.functions)

    def _add(self, function: Callable[..., Any], recipe: object) -> None:
        """Digest a function's code and every value that it names, wherever that value is defined."""
        if function in self.functions:
            return
        self.functions[function], code = recipe, function.__code__
        literals = [None if literal is function.__doc__ else literal for literal in code.co_consts]
        self._note(function.__module__, code.co_name, recipe, code.co_code, code.co_names, literals)
        for hint in _hints(function):
            self._add_layout(hint)
        for name, value in language.globals_of(function):
            if point := getattr(value, "entry_point", None):
                self.called.append(point)
                self._note(name, point.name, point.signature)
            elif hasattr(value, "py_func"):
                self._note(name, value.__module__, value.__name__)
                self._add(value.py_func, getattr(value, "recipe", None))
            elif hasattr(value, "_defn"):  # an intrinsic
                self._note(name, Path(value._defn.__code__.co_filename).read_bytes())
            else:
                self._note(name, getattr(value, "__name__", None) or pickle.dumps(value))

    def _add_layout(self, hint: Any) -> None:
        self._note(hint)
        for record in record_classes(hint):
            if record not in self._records:
                self._records.add(record)
                for name, field in record.FIELDS.items():
                    self._note(name)
                    self._add_layout(field.hint)

    def _note(self, *parts: object) -> None:
        self._digest.update(repr(parts).encode())


@cache
def _hints(function: Callable[..., Any]) -> list[Any]:
    return list(get_type_hints(function).values())


@cache
def _compiler() -> bytes:
    sources = (
        Path(__file__).with_name(f"{name}.py") for name in ("jit", "linking", "objects", "record", "views")
    )
    return f"{sys.version} {target()}".encode() + b"".join(path.read_bytes() for path in sources)


def _load(point: EntryPoint) -> None:
    units = list(_units_from(point, set()))
    code = {unit: disk.read(unit.key) for unit in units}
    if missing := [unit for unit in units if code[unit] is None]:
        _announce()
        code |= _compile(missing)
    for unit in units:  # callees come first, so nothing that counts as installed lacks one
        unit.point.install(code[unit] or b"")


def _units_from(point: EntryPoint, seen: set[EntryPoint]) -> Iterator[_Unit]:
    if not point.installed and point not in seen:
        seen.add(point)
        unit = _Unit(point)
        for called in unit.called:
            yield from _units_from(called, seen)
        yield unit


@cache
def _announce() -> None:
    logging.getLogger("foilctl").warning("compiling for this computer, which takes up to a minute, once")


def _compile(units: list[_Unit]) -> dict[_Unit, bytes]:
    """Share the units between this process and workers. What a worker fails to deliver is compiled here."""
    for function in {function for unit in units for function in unit.functions}:
        language.check(function)
    own, *others = _shares(units)
    workers = [_start_worker(share) for share in others]
    code = {unit: _stored(unit, unit.point.compile()) for unit in own}
    for share, worker in zip(others, workers, strict=True):
        delivered = _collect(worker) if worker else []
        for index, unit in enumerate(share):
            code[unit] = _stored(unit, delivered[index] if delivered else unit.point.compile())
    return code


def _stored(unit: _Unit, code: bytes) -> bytes:
    disk.write(unit.key, code)
    return code


def _shares(units: list[_Unit]) -> list[list[_Unit]]:
    """One list of units for each core, with about as much code in each."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    shares: list[list[_Unit]] = [[] for _ in range(min(cores, len(units), _MOST_PROCESSES))]
    for unit in sorted(units, key=lambda unit: -unit.size):
        min(shares, key=lambda share: sum(other.size for other in share)).append(unit)
    return shares


def _start_worker(units: list[_Unit]) -> "subprocess.Popen[bytes] | None":
    command = [sys.executable, "-P", "-c", _WORKER, *(unit.point.name for unit in units)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}  # so that it finds the same source
    try:
        worker = subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None
    return worker


def _collect(worker: "subprocess.Popen[bytes]") -> list[bytes]:
    assert worker.stdout is not None
    with worker:
        output = worker.stdout.read()
        return pickle.loads(output) if worker.wait() == 0 else []

"""A whole program in C: the kernels that some entry points reach, and the records that they work on."""

import ast
import dis
import graphlib
import inspect
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache

from foilctl.compiled import language
from foilctl.compiled.record import Constants, Record
from foilctl.export.translator import kinds, runtime, text
from foilctl.export.translator.data import State, Tables
from foilctl.export.translator.expressions import Function, Translated, literal, python_function
from foilctl.export.translator.functions import translate
from foilctl.export.translator.kinds import Kind, Unsupported, Widths
from foilctl.export.translator.operators import Expression, Level
from foilctl.export.translator.records import RecordTypes

_VIEWS = (kinds.VECTOR, kinds.DOUBLES, kinds.MATRIX, kinds.INDICES, kinds.LONGS, kinds.BYTES)


class Program:
    """The translation of `entries`, for the records in `roots`.

    A root that is `Constants` becomes a table of its name, and any other a member of ``struct <prefix>``.
    Only the names in `header` carry the prefix: everything in `source` is static. `calls` has, for each
    function, the functions that it calls. The caller defines the macros ``ALWAYS_INLINE`` and
    ``<PREFIX>_FLASH``, which follows the name of each table.
    """

    def __init__(
        self, entries: Iterable[Function], roots: Mapping[str, Record], widths: Widths, prefix: str
    ) -> None:
        self._prefix, self._runtime, entries = prefix, runtime.definitions(widths.single), list(entries)
        self.names = text.Names([*self._runtime, *(view.name for view in _VIEWS)])
        self.records = RecordTypes(roots.values(), _assigned_fields(entries), widths, self.names)
        self.tuples: set[Kind] = set()
        self._kernels: dict[Function, Translated | None] = {}
        self._constants: dict[str, str] = {}
        self.calls: dict[str, list[str]] = {}
        starts = [self.kernel(entry).name for entry in entries]
        self._code = self._runtime | self._constants
        self._code |= {kernel.name: kernel.code for kernel in self._kernels.values() if kernel}
        for name in starts:
            self._reach(name)
        for root in roots.values():
            self.records.pointer(type(root))
        self.tables = Tables(self.records, self.names, f"{prefix.upper()}_FLASH")
        for name, root in roots.items():
            if isinstance(root, Constants):
                self.tables.record(root, name)
        self.state = State(roots, self.records, self.tables, prefix)

    def kernel(self, value: object) -> Translated:
        function = _scalar(value)
        if function not in self._kernels:
            self._kernels[function] = None
            *package, module = function.__module__.split(".")
            stem = function.__name__.strip("_").removesuffix("_scalar")
            module = package[-1] if module == "method" else module
            qualified = stem if module in stem.split("_") else f"{module}_{stem}"
            is_primitive = package[-1:] == ["compiled"]
            name = self.names.of(function, *[stem] * is_primitive, qualified, f"{module}_{stem}")
            is_inlined = "forceinline" in getattr(value, "recipe", ("", ()))[1]
            inline = "" if not is_inlined else " ALWAYS_INLINE" if is_primitive else " inline"
            self._kernels[function] = translate(function, name, f"static{inline}", self)
        if (kernel := self._kernels[function]) is None:
            raise Unsupported("recursion")
        return kernel

    def constant(self, module: str, name: str, value: float) -> Expression:
        module, remark = _definition(module, name)
        c_name = self.names.of((name, repr(value)), name, f"{module.rpartition('.')[2].upper()}_{name}")
        return self._constant(c_name, value, remark)

    def field_constant(self, cls: type[Record], name: str, value: float) -> Expression:
        """A size that never changes becomes a constant, so that the compiler can unroll loops."""
        words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", cls.__name__)
        c_name = self.names.of((cls, name), f"{words}_{name}".upper())
        return self._constant(c_name, value, self.records.remarks[cls].get(name))

    def _constant(self, c_name: str, value: float, remark: str | None) -> Expression:
        result = literal(value, self.records.widths.single)
        if (
            result.kind == kinds.REAL
            and self.records.widths.single
            and kinds.in_single_precision(value) != value
        ):
            remark = f"{value:g} in double precision" + (f"; {remark}" if remark else "")
        declared = f"static const {result.kind.name} {c_name} = {result.text};"
        self._constants.setdefault(c_name, text.commented(declared, remark))
        return replace(result, text=c_name, level=Level.ATOM)

    def header(self) -> str:
        """The definition of ``struct <prefix>``, and the types that it needs."""
        prefix, records = self._prefix, self.records
        views = [f"typedef {'float' if records.widths.single else 'double'} {prefix}_real;"]
        views += [f"struct {prefix}_{name};" for name in records.classes.values()]
        for view in (*_VIEWS, *records.lists):
            assert view.item is not None
            item = records.public_name(view.item, prefix) + ("const " if view.item.record else "")
            shape = "length, columns" if view == kinds.MATRIX else "length"
            views.append(f"typedef struct {{ {item}*at; int32_t {shape}; }} {prefix}_{view.name};")
        structs = [records.struct(cls, prefix) for cls in records.classes if not issubclass(cls, Constants)]
        whole = "\n".join([f"struct {prefix} {{", *self.state.members, "};"])
        return "\n\n".join(["\n".join(views), *structs, whole])

    def source(self) -> str:
        """The types, the constants and the functions."""
        prefix, records = self._prefix, self.records
        aliases = ["typedef _Bool bool;", "enum { false, true };"]
        aliases = ["#if __STDC_VERSION__ < 202311L && !defined(bool)", *aliases, "#endif"]
        aliases += [
            f"typedef {prefix}_{kind.name} {kind.name};" for kind in (kinds.REAL, *_VIEWS, *records.lists)
        ]
        aliases += [f"typedef struct {prefix}_{name} {name};" for name in records.classes.values()]
        for kind in sorted(self.tuples, key=lambda kind: (len(kind.name), kind.name)):
            members = " ".join(f"{part.declare(f'part{index}')};" for index, part in enumerate(kind.parts))
            aliases.append(f"typedef struct {{ {members} }} {kind.name};")
        structs = [records.struct(cls, prefix) for cls in records.classes if issubclass(cls, Constants)]
        constants = [code for name, code in self._constants.items() if name in self.calls]
        operations = [self._code[name] for name in self.calls if name in self._runtime]
        parts = [section("Types"), "\n".join(aliases), *structs, section("Constants"), "\n".join(constants)]
        return "\n\n".join([*parts, section("Python's operations"), *operations, *self._modules()])

    def set_up(self) -> str:
        """The statements that give the struct at ``c`` the values that the records have in Python."""
        lines = ["memset(c, 0, sizeof *c);", *self.state.statements]
        return "\n".join(text.wrapped(line, 1) for line in lines)

    def _reach(self, name: str) -> None:
        """Note what `name` uses, so that in `calls` everything comes after what it needs."""
        if name not in self.calls:
            used = dict.fromkeys(word for word in text.identifiers(self._code[name]) if word in self._code)
            del used[name]
            for other in used:
                self._reach(other)
            self.calls[name] = list(used)

    def _modules(self) -> list[str]:
        """The functions, module by module, each after those that it calls."""
        homes = {kernel.name: function.__module__ for function, kernel in self._kernels.items() if kernel}
        names = [name for name in self.calls if name in homes]
        order = graphlib.TopologicalSorter[str]()
        for name in names:
            order.add(
                homes[name], *(homes[o] for o in self.calls[name] if homes.get(o, homes[name]) != homes[name])
            )
        parts = []
        for module in order.static_order():
            parts.append(section(module, inspect.getdoc(sys.modules[module])))
            parts += [self._code[name] for name in names if homes[name] == module]
        return parts


def section(title: str, explanation: str | None = None) -> str:
    return "\n".join([f"// ---- {title} ".ljust(text.WIDTH, "-"), *text.comment(explanation)])


def _scalar(kernel: object) -> Function:
    """The Python function of a kernel, or that of its scalar version if it uses vector instructions."""
    function = python_function(kernel)
    assert function is not None
    if function.__name__.endswith("_packed"):
        return _scalar(function.__globals__[f"{function.__name__[1:].removesuffix('_packed')}_scalar"])
    return function


def _assigned_fields(entries: list[Function]) -> set[str]:
    """The names of the fields to which any kernel that `entries` may reach assigns."""
    functions, assigned = list(map(_scalar, entries)), set()
    for function in functions:
        assigned |= {each.argval for each in dis.get_instructions(function) if each.opname == "STORE_ATTR"}
        called = (_scalar(value) for _, value in language.globals_of(function) if python_function(value))
        functions.extend(other for other in called if other not in functions)
    return assigned


@cache
def _definition(module: str, name: str) -> tuple[str, str | None]:
    """The module that defines a constant which `module` may have imported, and the comment beside it."""
    path = inspect.getfile(sys.modules[module])
    for node in _syntax(module).body:
        if isinstance(node, ast.ImportFrom) and node.module and any(each.name == name for each in node.names):
            return _definition(node.module, name) if node.module.startswith("foil") else (module, None)
        if isinstance(node, ast.Assign) and name in text.identifiers(ast.unparse(node.targets[0])):
            return module, text.remarks(path).get(node.lineno)
    return module, None


@cache
def _syntax(module: str) -> ast.Module:
    return ast.parse(inspect.getsource(sys.modules[module]))

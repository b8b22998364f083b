"""Writes each file of the program under short names."""

import ast
import builtins
import itertools
import keyword
import string
from collections import Counter
from typing import NamedTuple

from polewatch.bundling.linker.modules import Symbol, walk
from polewatch.bundling.linker.placing import MAIN, Layout
from polewatch.bundling.linker.symbols import Local, Meaning, Member, Program

_NAME_FIELDS = {ast.Name: "id", ast.Attribute: "attr", ast.arg: "arg", ast.alias: "asname"}
_PACKING = "import gc as _gc; _gc.threshold(2000)"  # while it loads; polewatch_node.heap says why
# The call is made in here, because a caller's frame would keep the function, and so all its file, alive.
_OVERLAY_LOADER = """
import sys as _sys
def _overlay(file, name):
    def call(*arguments, **keywords):
        path = __name__ + "." + file
        __import__(path)
        globals().pop(file, None)
        return getattr(_sys.modules.pop(path), name)(*arguments, **keywords)
    return call
"""


class File(NamedTuple):
    name: str
    source: str
    is_native: bool  # it must stay source, for the board to compile for its own processor


def write(program: Program, layout: Layout, package: str, exports: list[Symbol]) -> list[File]:
    everything = list(dict.fromkeys(each for statements in layout.files.values() for each in statements))
    names = _Names(program, everything, exports)

    def path(symbol: Symbol) -> str:
        home = layout.home_of(symbol)
        return symbol[0] if not home else package if home == MAIN else f"{package}.{home}"

    for node in walk(*everything):
        if isinstance(node, ast.ImportFrom) and (late := program.late_imports.get(node.names[0])):
            node.module, node.level, node.names[0].name = path(late), 0, names.of(late)

    files = []
    for file, body in layout.files.items():
        needed = layout.used_by(body) - {symbol for each in body for symbol in layout.defined_by(each)}
        lines = [_interning(body)]
        # Native files come first: compiling them takes room that the rest will fill.
        for symbol in sorted(
            needed - layout.overlay_of.keys(), key=lambda each: (each not in layout.native_of, each)
        ):
            short = names.of(symbol)
            brought = short if layout.home_of(symbol) else symbol[1]
            lines.append(
                f"from {path(symbol)} import {brought} as {short}"
                if brought
                else f"import {path(symbol)} as {short}"
            )
        if file == MAIN:
            lines = [_PACKING, *lines, _OVERLAY_LOADER]
        elif needed & layout.overlay_of.keys():
            lines.append(f"from {package} import _overlay")
        for node in walk(*body):
            if meaning := program.meanings.get(node):
                name = names.of(meaning)
                if meaning in needed and isinstance(meaning, tuple) and meaning in layout.overlay_of:
                    name = f"_overlay({layout.overlay_of[meaning]!r}, {name!r})"
                setattr(node, _NAME_FIELDS.get(type(node), "name"), name)
        source = "\n".join([*lines, *map(ast.unparse, body), "_gc.threshold(-1)\n" if file == MAIN else ""])
        files.append(File(file, source, file in layout.native_of.values()))
    return files


def _interning(body: list[ast.stmt]) -> str:
    """A string that the compiler has met as a name is interned, at a third of the cost of one of its own."""
    texts = {
        node.value for node in walk(*body) if isinstance(node, ast.Constant) and isinstance(node.value, str)
    }
    words = sorted(
        text for text in texts if text.isidentifier() and text.isascii() and not keyword.iskeyword(text)
    )
    return f"if 0: [{', '.join(words)}]"


class _Names:
    """Globals and members share one set of short names, the commonest first, and locals have another."""

    def __init__(self, program: Program, statements: list[ast.stmt], exports: list[Symbol]) -> None:
        self._program = program
        counts = Counter(program.meanings[node] for node in walk(*statements) if node in program.meanings)
        taken = {each.name for each in counts if isinstance(each, Member) and not program.is_own(each.name)}
        taken |= program.keywords | set(dir(builtins)) | set(keyword.kwlist)
        pairs = ("".join(pair) for pair in itertools.product(string.ascii_letters, repeat=2))
        short = [name for name in pairs if name not in taken]
        singles = (*string.ascii_letters, *(f"a{number}" for number in range(100)))
        self._locals = [name for name in singles if name not in program.keywords]

        by_use = [meaning for meaning, _ in counts.most_common()]
        members = [each for each in by_use if isinstance(each, Member) and program.is_own(each.name)]
        symbols = [each for each in by_use if isinstance(each, tuple)]
        self._names: dict[Meaning, str] = dict(zip(members, short, strict=False))
        self._names |= zip(symbols, short, strict=False)
        self._names |= {symbol: symbol[1] for symbol in exports}

    def of(self, meaning: Meaning) -> str:
        if isinstance(meaning, Local):
            return meaning.name if meaning.name in self._program.keywords else self._locals[meaning.number]
        return self._names.get(meaning, meaning.name) if isinstance(meaning, Member) else self._names[meaning]

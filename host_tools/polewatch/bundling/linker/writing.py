"""Shares the modules out among files, and writes each under short names."""

import ast
import builtins
import itertools
import keyword
import string
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from polewatch.bundling.linker.modules import LinkError, Module, Symbol
from polewatch.bundling.linker.symbols import Local, Meaning, Member, Program

_MAIN = "__init__"
_NAME_FIELDS = {ast.Name: "id", ast.Attribute: "attr", ast.arg: "arg", ast.alias: "asname"}


class File(NamedTuple):
    name: str
    source: str
    is_native: bool  # it must stay source, for the board to compile for its own processor


def write(program: Program, package: str, exports: list[Symbol]) -> list[File]:
    modules = [module for module in program.modules.loaded if module.body]
    homes = _homes(program, modules)
    names = _Names(program, modules, exports)

    def path(module: str) -> str:
        return (
            module
            if module not in homes
            else package + ("" if homes[module] == _MAIN else "." + homes[module])
        )

    files = []
    for home in dict.fromkeys(homes.values()):
        own = [module for module in modules if homes[module.name] == home]
        body = [statement for module in own for statement in module.body]
        lines = [_interning(body)]
        for module, name in sorted(
            _symbols(program, body), key=lambda symbol: (symbol[0] not in homes, symbol)
        ):
            if homes.get(module) != home:
                short = names.of((module, name))
                brought = short if module in homes else name
                lines.append(
                    f"from {path(module)} import {brought} as {short}"
                    if name
                    else f"import {module} as {short}"
                )
        for node in _walk(body):
            if isinstance(node, ast.ImportFrom) and (symbol := program.late_imports.get(node.names[0])):
                node.module, node.level, node.names[0].name = path(symbol[0]), 0, names.of(symbol)
        for node in _walk(body):
            if node in program.meanings:
                setattr(node, _NAME_FIELDS.get(type(node), "name"), names.of(program.meanings[node]))
        source = "\n".join([*lines, *map(ast.unparse, body), ""])
        files.append(File(home, source, any(module.is_native for module in own)))
    return files


def _homes(program: Program, modules: list[Module]) -> dict[str, str]:
    """A module that only one lazy import needs goes in that import's file, and is loaded with it."""
    needs = {module.name: {used for used, _ in _symbols(program, module.body)} for module in modules}

    def reach(roots: list[str]) -> set[str]:
        found = set(roots)
        while more := {used for name in found for used in needs.get(name, ())} - found:
            found |= more
        return found

    reached = {root: reach([root]) for root in program.lazy if root in needs}
    shared = [name for name in needs if sum(name in found for found in reached.values()) > 1]
    main = reach(program.entries + shared)
    homes = {}
    for module in modules:
        roots = [root for root, found in reached.items() if module.name in found]
        if module.is_native and len(reach([module.name]) & needs.keys()) > 1:
            raise LinkError(f"{module.name} holds native code, so it may import only constants")
        root = module.name if module.is_native else _MAIN if module.name in main or not roots else roots[0]
        homes[module.name] = root.rpartition(".")[2]
    return homes


def _walk(body: list[ast.stmt]) -> Iterator[ast.AST]:
    return itertools.chain.from_iterable(map(ast.walk, body))


def _symbols(program: Program, body: list[ast.stmt]) -> set[Symbol]:
    meanings = (program.meanings.get(node) for node in _walk(body))
    return {each for each in meanings if isinstance(each, tuple)}


def _interning(body: list[ast.stmt]) -> str:
    """A string that the compiler has met as a name is interned, at a third of the cost of one of its own."""
    texts = {
        node.value for node in _walk(body) if isinstance(node, ast.Constant) and isinstance(node.value, str)
    }
    words = sorted(
        text for text in texts if text.isidentifier() and text.isascii() and not keyword.iskeyword(text)
    )
    return f"if 0: [{', '.join(words)}]"


class _Names:
    """Globals and members share one set of short names, the commonest first, and locals have another."""

    def __init__(self, program: Program, modules: list[Module], exports: list[Symbol]) -> None:
        self._program = program
        nodes = list(_walk([statement for module in modules for statement in module.body]))
        counts = Counter(program.meanings[node] for node in nodes if node in program.meanings)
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

"""Shares the program's definitions out among files.

The main file is always loaded. An import inside a function loads a file for good. An overlay is loaded for
one call and then left to the garbage collector, with whatever only it needs.
"""

import ast
from collections import Counter
from collections.abc import Iterable, Mapping

from polewatch.bundling.linker.modules import LinkError, Symbol, walk
from polewatch.bundling.linker.symbols import Program

MAIN = "__init__"


class Layout:
    def __init__(
        self, program: Program, exports: list[Symbol], overlays: Mapping[str, Iterable[str]]
    ) -> None:
        self._program = program
        self._statements = [statement for module in program.modules.loaded for statement in module.body]
        self._defining: dict[Symbol, list[ast.stmt]] = {}
        for statement in self._statements:
            for symbol in self.defined_by(statement):
                self._defining.setdefault(symbol, []).append(statement)

        named = {name: file for file, names in overlays.items() for name in names}
        self.overlay_of = {each: named[each[1]] for each in self._defining if each[1] in named}
        self.native_of = {
            each: _file_name(each) for each in self._defining if program.modules[each[0]].is_native
        }
        self.files = self._share_out(exports)

    def defined_by(self, statement: ast.stmt) -> list[Symbol]:
        nodes = [statement] if isinstance(statement, ast.FunctionDef | ast.ClassDef) else walk(statement)
        meanings = [self._program.meanings.get(each) for each in nodes if not _is_load(each)]
        return [each for each in meanings if isinstance(each, tuple)]

    def used_by(self, statements: Iterable[ast.stmt]) -> set[Symbol]:
        nodes = (node for statement in statements for node in walk(statement) if _is_load(node))
        return {each for node in nodes if isinstance(each := self._program.meanings.get(node), tuple)}

    def home_of(self, symbol: Symbol) -> str | None:
        """The file to import it from. None for what is no part of the program."""
        if symbol not in self._defining:
            return None
        return MAIN if self._defining[symbol][0] in self.files[MAIN] else _file_name(symbol)

    def _share_out(self, exports: list[Symbol]) -> dict[str, list[ast.stmt]]:
        roots: dict[str, list[ast.stmt]] = {}
        late = {symbol: _file_name(symbol) for symbol in self._program.late_imports.values()}
        for symbol, file in (late | self.overlay_of | self.native_of).items():
            roots.setdefault(file, []).extend(self._defining.get(symbol, ()))
        resident = [each for symbol in exports for each in self._defining[symbol]]
        resident += [each for each in self._statements if not self.defined_by(each)]
        while True:
            main = self._reach(resident)
            files = {file: self._reach(statements) - main for file, statements in roots.items()}
            copies = Counter(each for statements in files.values() for each in statements)
            passing = {each for file in set(self.overlay_of.values()) for each in files[file]}
            passing -= {each for symbol in self.overlay_of for each in self._defining[symbol]}
            # An overlay's classes outlive it unless they are listed, and a variable must exist only once.
            more = [
                each
                for each, count in copies.items()
                if (count > 1 and not _can_copy(each)) or (each in passing and isinstance(each, ast.ClassDef))
            ]
            if not more:
                break
            resident += more
        for file in set(self.native_of.values()):
            if any(
                each in self._defining and each not in self.native_of for each in self.used_by(files[file])
            ):
                raise LinkError(f"{file} holds native code, so it may import only constants")
        files[MAIN] = main
        return {
            file: [each for each in self._statements if each in own] for file, own in files.items() if own
        }

    def _reach(self, roots: list[ast.stmt]) -> set[ast.stmt]:
        found, fresh = set(), set(roots)
        while fresh:
            found |= fresh
            near = self.used_by(fresh) - self.overlay_of.keys() - self.native_of.keys()
            fresh = {each for symbol in near for each in self._defining.get(symbol, ())} - found
        return found


def _can_copy(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.ClassDef):  # a copy of an exception would not be caught
        return not statement.name.endswith("Error") and "Exception" not in map(ast.unparse, statement.bases)
    return isinstance(statement, ast.FunctionDef)


def _file_name(symbol: Symbol) -> str:
    return symbol[0].rpartition(".")[2]


def _is_load(node: ast.AST) -> bool:
    return isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)

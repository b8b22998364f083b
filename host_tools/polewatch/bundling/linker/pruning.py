"""Drops the definitions and methods that nothing reaches from the exports."""

import ast
from collections.abc import Iterator

from polewatch.bundling.linker.modules import Symbol, bound_names
from polewatch.bundling.linker.symbols import Meaning, Member, Program


def prune(program: Program, exports: list[Symbol]) -> None:
    used: set[Meaning] = set(exports)
    kept: set[ast.AST] = set()
    waiting = [
        (statement, {(module.name, name) for name in bound_names([statement])})
        for module in program.modules.loaded
        for statement in module.body
    ]
    methods: list[ast.FunctionDef] = []
    count = -1
    while count < len(kept):
        count = len(kept)
        for statement, names in waiting:
            if statement not in kept and (not names or names & used):
                kept.add(statement)
                own = _optional_methods(program, statement)
                methods += own
                used.update(_uses(program, statement, but_for=own))
        for method in methods:
            if method not in kept and Member(method.name) in used:
                kept.add(method)
                used.update(_uses(program, method))

    for module in program.modules.loaded:
        module.body = [statement for statement in module.body if statement in kept]
        for statement in module.body:
            if isinstance(statement, ast.ClassDef):
                statement.body = [each for each in statement.body if each in kept or each not in methods]


def _uses(program: Program, root: ast.AST, but_for: list[ast.FunctionDef] | None = None) -> Iterator[Meaning]:
    pending = [root]
    while pending:
        node = pending.pop()
        if node in (but_for or ()):
            continue
        if isinstance(node, ast.Name | ast.Attribute) and node in program.meanings:
            yield program.meanings[node]
        elif isinstance(node, ast.alias) and node in program.late_imports:
            yield program.late_imports[node]
        pending += ast.iter_child_nodes(node)


def _optional_methods(program: Program, statement: ast.stmt) -> list[ast.FunctionDef]:
    body = statement.body if isinstance(statement, ast.ClassDef) else []
    return [each for each in body if isinstance(each, ast.FunctionDef) and program.is_own(each.name)]

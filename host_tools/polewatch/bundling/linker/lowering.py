"""Makes functions of methods whose every call is known, so that they can be placed apart from their class."""

import ast
from collections import defaultdict
from typing import NamedTuple

from polewatch.bundling.linker.modules import Module, Symbol, walk
from polewatch.bundling.linker.symbols import Local, Meaning, Member, Program

_SELF = Local(0, "self")


class _Use(NamedTuple):
    node: ast.AST
    call: ast.Call | None  # where the use is the function of a call
    statement: ast.stmt


class _Class(NamedTuple):
    module: Module
    node: ast.ClassDef
    is_plain: bool  # it has no base, and its name is only ever called


def lower(program: Program, exports: list[Symbol]) -> None:
    uses = _uses(program)
    outside = {*exports, *program.late_imports.values()}
    classes = []
    for module in program.modules.loaded:
        for node in module.body:
            if isinstance(node, ast.ClassDef):
                symbol = (module.name, node.name)
                is_plain = not node.bases and symbol not in outside and all(use.call for use in uses[symbol])
                classes.append(_Class(module, node, is_plain))

    definitions = defaultdict(list)
    for owner in classes:
        for method in owner.node.body:
            if isinstance(method, ast.FunctionDef):
                definitions[method.name].append((owner, method))
    for name, defined in definitions.items():
        for owner, method in defined:
            if name == "__init__" and owner.is_plain:
                _lower_constructor(program, owner, method, uses[owner.module.name, owner.node.name])
            elif program.is_own(name) and _can_move(method):
                for use in _calls_of(program, owner, len(defined) == 1, uses[Member(name)]):
                    assert use.call
                    assert isinstance(use.node, ast.Attribute)
                    use.call.args.insert(0, use.node.value)
                    use.call.func = _name(program, _hoist(program, owner, method))

    # A class with nothing left in it only holds attributes, and one such class serves for all.
    bare = [each for each in classes if each.is_plain and not each.node.body]
    for each in bare:
        for use in uses[each.module.name, each.node.name]:
            program.meanings[use.node] = (bare[0].module.name, bare[0].node.name)
    for each in classes:
        each.node.body = each.node.body or [ast.Pass()]


def _uses(program: Program) -> dict[Meaning, list[_Use]]:
    uses = defaultdict(list)
    for module in program.modules.loaded:
        for statement in module.body:
            nodes = list(walk(statement))
            calls: dict[ast.AST, ast.Call] = {node.func: node for node in nodes if isinstance(node, ast.Call)}
            for node in nodes:
                if isinstance(node, ast.Name | ast.Attribute) and node in program.meanings:
                    uses[program.meanings[node]].append(_Use(node, calls.get(node), statement))
    return uses


def _calls_of(program: Program, owner: _Class, is_unique: bool, uses: list[_Use]) -> list[_Use]:
    """Every call of the owner's method, or none where some use of its name might mean something else."""
    receivers = [program.meanings.get(getattr(use.node, "value", use.node)) for use in uses]
    if not all(use.call for use in uses) or any(isinstance(each, tuple) for each in receivers):
        return []
    if is_unique:
        return uses
    if owner.is_plain and all(each == _SELF for each in receivers):
        return [use for use in uses if use.statement is owner.node]
    return []


def _can_move(method: ast.FunctionDef) -> bool:
    calls_super = any(isinstance(node, ast.Name) and node.id == "super" for node in walk(method))
    return not (method.decorator_list or calls_super)


def _lower_constructor(program: Program, owner: _Class, method: ast.FunctionDef, uses: list[_Use]) -> None:
    """`Class(arguments)` becomes `init(Class(), arguments)`."""
    if _can_move(method) and not any(isinstance(node, ast.Return) for node in walk(method)):
        method.body.append(ast.Return(_name(program, _SELF)))
        for use in uses:
            assert use.call
            use.call.args.insert(0, ast.Call(use.call.func, [], []))
            use.call.func = _name(program, _hoist(program, owner, method))


def _hoist(program: Program, owner: _Class, method: ast.FunctionDef) -> Symbol:
    symbol = (owner.module.name, f"{owner.node.name}.{method.name}")
    if method in owner.node.body:
        owner.node.body.remove(method)
        owner.module.body.insert(owner.module.body.index(owner.node), method)
        program.meanings[method] = symbol
    return symbol


def _name(program: Program, meaning: Meaning) -> ast.Name:
    node = ast.Name("", ast.Load())
    program.meanings[node] = meaning
    return node

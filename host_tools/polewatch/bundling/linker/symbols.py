"""Finds what each name stands for: a constant, a local, or a symbol of the whole program."""

import array
import ast
import hashlib
import io
import types
from dataclasses import dataclass, field
from typing import Any

from polewatch.bundling.linker.modules import LinkError, Module, Modules, Symbol, bound_names

_BUILT_IN_TYPES = (
    *(int, float, complex, str, bytes, bytearray, memoryview, list, dict, set, OSError, array.array),
    *(io.FileIO, type(hashlib.sha256()), types.GeneratorType),
)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


@dataclass(frozen=True)
class Local:
    number: int  # rises through nested functions, so that no local hides another that is in use
    name: str


@dataclass(frozen=True)
class Member:
    name: str


Meaning = Symbol | Local | Member


@dataclass
class Program:
    modules: Modules
    # For each node that holds a name, what the name stands for.
    meanings: dict[ast.AST, Meaning] = field(default_factory=dict)
    # For each name of an import inside a function, the symbol that it brings.
    late_imports: dict[ast.alias, Symbol] = field(default_factory=dict)
    # Names that code outside the program may use or supply.
    fixed_members: set[str] = field(default_factory=set)
    own_members: set[str] = field(default_factory=set)
    keywords: set[str] = field(default_factory=set)

    def is_own(self, member: str) -> bool:
        return member in self.own_members and member not in self.fixed_members and member[:2] != "__"


def resolve(modules: Modules, seam: str) -> Program:
    program = Program(modules)
    program.fixed_members = {name for kind in _BUILT_IN_TYPES for name in dir(kind)}
    for module in modules.loaded:  # it grows as imports inside functions are met
        resolver = _Resolver(program, module, module.name.startswith(seam))
        module.body = [resolver.visit(statement) for statement in module.body]
    return program


class _Resolver(ast.NodeTransformer):
    def __init__(self, program: Program, module: Module, is_seam: bool) -> None:
        self._program = program
        self._modules = program.modules
        self._module = module
        self._is_seam = is_seam
        self._locals: dict[str, Meaning] = {}
        self._members: dict[str, Meaning] = {}  # of the class whose own body is being read
        self._local_count = 0

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._standing_for(node, self._meaning(node.id))

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        owner = self._meaning(node.value.id) if isinstance(node.value, ast.Name) else None
        if isinstance(owner, tuple) and not owner[1]:
            if owner[0] in self._modules:
                return self._standing_for(
                    ast.Name(node.attr, node.ctx), self._modules.find(owner[0], node.attr)
                )
            self.generic_visit(node)
            return node
        self._program.meanings[node] = self._member(node.attr, isinstance(node.ctx, ast.Store))
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self._program.keywords.update(each.arg for each in node.keywords if each.arg)
        match node:
            case ast.Call(ast.Name("getattr" | "hasattr" | "setattr"), [_, ast.Constant(str(name)), *_]):
                self._program.fixed_members.add(name)
        return self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        source = self._module.source_of(node)
        for each in node.names if source in self._modules else ():
            symbol = self._program.late_imports[each] = self._modules.find(source, each.name)
            if not symbol[1] or len(node.names) > 1 or self._modules.constant(symbol):
                raise LinkError(
                    f"{self._module.name}: an import in a function must name one class or function"
                )
        return self.generic_visit(node)

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        self._note(node, node.name)
        self._visit_fields(node, "bases", "decorator_list")
        self._members = {name: self._member(name, True) for name in bound_names(node.body)}
        self._visit_fields(node, "body")
        self._members = {}
        return node

    def generic_visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            return self._function(node)
        if isinstance(node, _COMPREHENSIONS):
            first = node.generators[0]
            outermost, first.iter = self.visit(first.iter), ast.Constant(None)
            self._in_scope(node, bound_names([each.target for each in node.generators]), *node._fields)
            first.iter = outermost
            return node
        if isinstance(node, ast.alias):
            self._note(node, node.asname or node.name)
        elif isinstance(node, ast.arg):
            self._note(node, node.arg)
        elif isinstance(node, ast.ExceptHandler) and node.name:
            self._note(node, node.name)
        return super().generic_visit(node)

    def _function(self, node: ast.FunctionDef | ast.Lambda) -> ast.AST:
        if isinstance(node, ast.FunctionDef):
            self._note(node, node.name)
            self._visit_fields(node, "decorator_list")
        arguments = node.args
        self._visit_fields(arguments, "defaults", "kw_defaults")
        defaults = arguments.defaults, arguments.kw_defaults
        arguments.defaults, arguments.kw_defaults = [], []
        names = [each.arg for each in ast.walk(arguments) if isinstance(each, ast.arg)]
        self._in_scope(
            node, names + bound_names(node.body if isinstance(node.body, list) else []), "args", "body"
        )
        arguments.defaults, arguments.kw_defaults = defaults
        return node

    def _in_scope(self, node: ast.AST, names: list[str], *fields: str) -> None:
        outer = self._locals, self._members, self._local_count
        own = {
            name: Local(number, name) for number, name in enumerate(dict.fromkeys(names), self._local_count)
        }
        self._locals, self._members, self._local_count = self._locals | own, {}, self._local_count + len(own)
        self._visit_fields(node, *fields)
        self._locals, self._members, self._local_count = outer

    def _visit_fields(self, node: ast.AST, *fields: str) -> None:
        for name in fields:
            held: Any = getattr(node, name)
            setattr(
                node,
                name,
                [each and self.visit(each) for each in held] if isinstance(held, list) else self.visit(held),
            )

    def _meaning(self, name: str) -> Meaning | None:
        """None for a built-in."""
        if found := self._members.get(name) or self._locals.get(name):
            return found
        module = self._module
        return (
            self._modules.find(module.name, name)
            if name in module.defined or name in module.imports
            else None
        )

    def _standing_for(self, node: ast.Name, meaning: Meaning | None) -> ast.AST:
        if isinstance(meaning, tuple):
            if constant := self._modules.constant(meaning):
                return _literal(constant)
            if not meaning[1] and meaning[0] in self._modules:
                raise LinkError(f"{self._module.name} uses the module {meaning[0]} as a value")
        if meaning:
            self._program.meanings[node] = meaning
        return node

    def _note(self, node: ast.AST, name: str) -> None:
        if meaning := self._meaning(name):
            self._program.meanings[node] = meaning

    def _member(self, name: str, is_defined: bool) -> Member:
        if is_defined:
            self._program.own_members.add(name)
        if self._is_seam and name[0] != "_":
            self._program.fixed_members.add(name)
        return Member(name)


def _literal(constant: ast.Constant) -> ast.expr:
    """Parsed from its text, because `ast.unparse` puts no brackets round a negative constant."""
    return ast.parse(ast.unparse(constant), mode="eval").body

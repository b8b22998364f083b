"""The source as MicroPython would run it: no annotations or docstrings, and the choices of platform made."""

import ast
from collections.abc import Mapping
from pathlib import Path

Symbol = tuple[str, str]  # a module and a name in it; an empty name stands for the module itself

_ONLY_ON_CPYTHON = ("numpy", "typing", "collections.abc")
_FOLDABLE = (ast.Constant, ast.BinOp, ast.UnaryOp, ast.IfExp, ast.Tuple)


class LinkError(Exception):
    """The firmware uses something that the linker cannot follow."""


class Module:
    def __init__(self, name: str, path: Path) -> None:
        self.name = name
        self.package = name if path.name == "__init__.py" else name.rpartition(".")[0]
        self.body: list[ast.stmt] = []
        self.imports: dict[str, Symbol] = {}
        self.constants: dict[str, object] = {}
        self.defined: set[str] = set()
        self.is_native = False

    def source_of(self, statement: ast.ImportFrom) -> str:
        base = self.package.rsplit(".", statement.level - 1)[0] if statement.level else ""
        return ".".join(filter(None, (base, statement.module)))


class Modules:
    """Reads each module when it is first asked for. `loaded` lists them, each after those that it imports."""

    def __init__(self, sources: Mapping[str, Path]) -> None:
        self._sources = sources
        self._modules: dict[str, Module] = {}
        self.loaded: list[Module] = []

    def __contains__(self, name: str) -> bool:
        return name in self._sources

    def __getitem__(self, name: str) -> Module:
        if name not in self._modules:
            path = self._sources[name]
            module = self._modules[name] = Module(name, path)
            tree = _Undress().visit(ast.parse(path.read_text(encoding="utf-8"), path))
            module.is_native = any(is_native(node) for node in walk(tree))
            self._read(module, tree.body)
            self.loaded.append(module)
        return self._modules[name]

    def find(self, module: str, name: str) -> Symbol:
        """Follow imports to where a name is defined."""
        if module not in self or not name:
            return module, name
        if name in self[module].imports:
            return self.find(*self[module].imports[name])
        if name in self[module].defined:
            return module, name
        if f"{module}.{name}" in self:
            return self[f"{module}.{name}"].name, ""
        raise LinkError(f"{module} has no {name}")

    def constant(self, symbol: Symbol) -> ast.Constant | None:
        module, name = symbol
        known = self[module].constants if module in self else {}
        return ast.Constant(known[name]) if name in known else None  # type: ignore[arg-type]

    def _read(self, module: Module, statements: list[ast.stmt]) -> None:
        for statement in statements:
            match statement:
                case ast.Import():
                    module.imports |= {each.asname or each.name: (each.name, "") for each in statement.names}
                case ast.ImportFrom():
                    source = module.source_of(statement)
                    for each in statement.names:
                        module.imports[each.asname or each.name] = self.find(source, each.name)
                case ast.Try(body=[first, *_], handlers=[handler]) if self._is_absent(module, first):
                    self._read(module, handler.body)
                case ast.If() if choice := self._value(module, statement.test):
                    self._read(module, statement.body if choice[0] else statement.orelse)
                case ast.Assign(targets=[target]) if self._take_constants(module, target, statement.value):
                    pass
                case ast.Pass():
                    pass
                case _:
                    module.body.append(statement)
                    for name in bound_names([statement]):
                        if name in module.constants or name in module.imports:
                            raise LinkError(f"{module.name} binds {name} twice")
                        module.defined.add(name)

    def _is_absent(self, module: Module, statement: ast.stmt) -> bool:
        if isinstance(statement, ast.ImportFrom):
            source = module.source_of(statement)
            return source not in self if statement.level else source in _ONLY_ON_CPYTHON
        return isinstance(statement, ast.Import) and statement.names[0].name in _ONLY_ON_CPYTHON

    def _take_constants(self, module: Module, target: ast.expr, expression: ast.expr) -> bool:
        found = self._value(module, expression)
        names = target.elts if isinstance(target, ast.Tuple) else [target]
        if not found or not all(isinstance(each, ast.Name) for each in names):
            return False
        values = found[0] if isinstance(target, ast.Tuple) and isinstance(found[0], tuple) else found
        for name, value in zip(map(ast.unparse, names), values, strict=True):
            if name in module.defined:
                raise LinkError(f"{module.name} binds {name} twice")
            module.constants[name] = value
            module.defined.add(name)
        return True

    def _value(self, module: Module, expression: ast.expr) -> tuple[object] | None:
        """The value, in a tuple of one, of an expression made of constants alone."""
        if isinstance(expression, ast.Call) and ast.unparse(expression.func) == "const":
            expression = expression.args[0]
        known = {}
        for node in walk(expression):
            if isinstance(node, ast.Name):
                constant = self.constant(module.imports.get(node.id, (module.name, node.id)))
                if not constant:
                    return None
                known[node.id] = constant.value
            elif not isinstance(node, _FOLDABLE):
                return None
        return (eval(ast.unparse(expression), {"__builtins__": {}}, known),)


def walk(*roots: ast.AST) -> list[ast.AST]:
    """Every node under these, but for operators and the like. `ast.walk` takes much longer."""
    nodes = list(roots)
    for node in nodes:
        for held in vars(node).values():
            if type(held) is list:
                nodes += [each for each in held if isinstance(each, ast.AST)]
            elif isinstance(held, ast.AST) and held._fields:
                nodes.append(held)
    return nodes


def is_native(node: ast.AST) -> bool:
    decorators = node.decorator_list if isinstance(node, ast.FunctionDef) else []
    return any(ast.unparse(each) in ("micropython.viper", "micropython.native") for each in decorators)


def bound_names(nodes: list[ast.stmt] | list[ast.expr]) -> list[str]:
    """The names that these bind in their own scope."""
    names: list[str] = []
    pending: list[ast.AST] = list(nodes)
    while pending:
        match node := pending.pop(0):
            case ast.FunctionDef() | ast.ClassDef():
                names.append(node.name)
                continue
            case ast.Lambda():
                continue
            case ast.comprehension():
                pending += [node.iter, *node.ifs]
                continue
            case ast.Global() | ast.Nonlocal():
                raise LinkError(f"line {node.lineno}: `global` and `nonlocal` are not supported")
            case ast.Name(ctx=ast.Store()):
                names.append(node.id)
            case ast.alias():
                names.append(node.asname or node.name)
            case ast.ExceptHandler(name=str(name)):
                names.append(name)
        pending += ast.iter_child_nodes(node)
    return list(dict.fromkeys(names))


class _Undress(ast.NodeTransformer):
    def generic_visit(self, node: ast.AST) -> ast.AST:
        super().generic_visit(node)
        if not isinstance(node, ast.Module) and getattr(node, "body", None) == []:
            node.body = [ast.Pass()]  # type: ignore[attr-defined]
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if not is_native(node):  # whose annotations are its machine types
            node.returns = None
            for argument in walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
        return self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return node.value and ast.copy_location(ast.Assign([node.target], node.value), node)

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

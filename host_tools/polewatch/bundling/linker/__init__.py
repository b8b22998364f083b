"""Joins the firmware's modules into one small program, since code takes most of a MicroPython heap.

Each module, name, constant, class and function that is loaded costs tens or hundreds of bytes. In turn,
`modules` reads the source as a board would see it, `symbols` finds what each name stands for, `pruning` drops
what is never used, `lowering` makes functions of methods, `placing` keeps what seldom runs out of memory, and
`writing` gives it all short names.

The source may use a module only as `module.name`, and may not compute the name of an attribute.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path

from polewatch.bundling.linker.lowering import lower
from polewatch.bundling.linker.modules import Modules, Symbol
from polewatch.bundling.linker.placing import Layout
from polewatch.bundling.linker.pruning import prune
from polewatch.bundling.linker.symbols import resolve
from polewatch.bundling.linker.writing import File, write

__all__ = ["File", "link"]


def link(
    sources: Mapping[str, Path],
    package: str,
    exports: Iterable[Symbol],
    seam: str,
    overlays: Mapping[str, Iterable[str]],
) -> list[File]:
    """The files of `package`, which offers each export, given as (module, name), under its own name.

    The public attributes of the modules whose names start with `seam` keep their names, for outside code.
    `overlays` gives, by file, the functions to load only while they run, as "name" or "Class.name".
    """
    modules = Modules(sources)
    exported = [modules.find(module, name) for module, name in exports]
    program = resolve(modules, seam)
    prune(program, exported)
    lower(program, exported)
    return write(program, Layout(program, exported, overlays), package, exported)

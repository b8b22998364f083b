"""A small program with the traps of renaming and moving code, run on MicroPython before and after linking."""

import subprocess

import pytest

from polewatch.bundling.linker import link
from polewatch.bundling.linker.modules import LinkError

SOURCES = {
    "app": '''
"""Main."""
import math
from . import shapes
from .shapes import STEP, Box, Oops

try:
    import numpy
    FAST = True
except ImportError:
    FAST = False
LOW, HIGH = (1, 2) if FAST else (-3, 4)
_cache = {}

def unused():
    return "never linked"

def seldom(size, *, twice=False):
    _cache[size] = Box(size).grown(by=2 if twice else 1)
    return "only in an overlay"

def main():
    from .late import Late
    size: int = 5
    results = [LOW**2, STEP * HIGH, [size for size in range(size) if size > 2], size, math.floor(2.5)]
    results += [(lambda size=size: size + 1)(), shapes.helper(1), seldom(3, twice=True), seldom(4), _cache]
    results += [each.describe() for each in (Box(2), shapes.Ring(), Late())]
    try:
        Box(-1)
    except Oops as error:
        results.append(str(error))
    for step in Box(3).steps():
        results.append(step)
    return results
''',
    "app.shapes": """
STEP = 1 << 3

class Oops(Exception):
    pass

def helper(size):
    _cache = [STEP]
    return _cache[0] + size

class Box:
    def __init__(self, size):
        if size < 0:
            raise Oops("too small")
        self._size = size
    def grown(self, by):
        return self._twice() + by
    def _twice(self):
        return 2 * self._size
    def describe(self):
        return "box %d" % self._twice()
    def steps(self):
        yield from range(self._size)
    def unused(self):
        return "never linked"

class Base:
    SIDES = 0
    def describe(self):
        return "%s %d" % (self._twice(), self.SIDES)
    def _twice(self):
        return "base"

class Ring(Base):
    SIDES = 1
    def _twice(self):
        return "ring of " + super()._twice()
""",
    "app.late": "from .shapes import Base\nclass Late(Base):\n    SIDES = 7\n",
}
REPORT = "import sys, app; print(app.main()); print(sorted(sys.modules), file=sys.stderr)"


def written(folder, sources):
    (folder / "app").mkdir(parents=True)
    paths = {name: folder / "app" / f"{name.partition('.')[2] or '__init__'}.py" for name in sources}
    for name, path in paths.items():
        path.write_text(sources[name])
    return paths


def test_a_linked_program_does_the_same_with_less_in_memory(tmp_path, program):
    paths = written(tmp_path / "source", SOURCES)
    files = {
        file.name: file.source for file in link(paths, "app", [("app", "main")], "none", {"rare": ["seldom"]})
    }
    written(tmp_path / "linked", {f"app.{name}": source for name, source in files.items()})
    before, after = (
        subprocess.run(
            [program("micropython"), "-c", REPORT], cwd=tmp_path / folder, capture_output=True, text=True
        )
        for folder in ("source", "linked")
    )
    assert before.stdout.startswith("[9, 32, [3, 4], 5, 2, 6, 9, 'only in an overlay'")
    assert (after.stdout, after.stderr.strip()) == (before.stdout, "['app', 'app.late']")
    assert [name for name in files if "only in an overlay" in files[name]] == ["rare"]
    assert not any("never linked" in source or "_twice" in source for source in files.values())


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ("from . import other\ndef main(): return other", "as a value"),
        ("from .other import absent\ndef main(): pass", "has no absent"),
        ("count = []\ndef main():\n    global count", "not supported"),
        ("SIZE = 1\nSIZE = len('ab')\ndef main(): pass", "binds SIZE twice"),
    ],
)
def test_what_it_cannot_follow_is_refused(tmp_path, source, problem):
    with pytest.raises(LinkError, match=problem):
        link(written(tmp_path, {"app": source, "app.other": ""}), "app", [("app", "main")], "none", {})

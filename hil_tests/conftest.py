"""The bench's options. The scenarios and the planted faults take minutes, so they run only when named."""

collect_ignore = ["scenarios", "planted/test_caught.py"]


def pytest_addoption(parser):
    group = parser.getgroup("bench", "the shaker bench")
    group.addoption("--rig", default="virtual", metavar="FILE", help="a rig file; by default the virtual rig")
    group.addoption("--results", default="build/hil", metavar="DIR", help="for certificates and logs")
    group.addoption("--runtime", choices=("cpython", "micropython"), help="only this virtual node")
    group.addoption("--firmware", metavar="DIR", help="a copy of firmware/ for the CPython node to run")

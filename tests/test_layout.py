"""The rules of docs/architecture.md that import-linter does not hold."""

import ast
import graphlib
from collections import Counter
from importlib import import_module

import grimp

import netrisk as nr
from tests.support import ROOT

MODULES = sorted((ROOT / "netrisk").rglob("*.py"))


def test_no_folder_is_a_heap():
    sizes = Counter(path.parent for path in MODULES if path.name != "__init__.py")
    assert {folder: size for folder, size in sizes.items() if size > 15} == {}


def test_no_two_classes_share_a_name():
    nodes = (node for path in MODULES for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions, and those for type checking, count too."""
    graph = grimp.build_graph("netrisk", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("netrisk.parallel.map") < order.index("netrisk.parallel.dask")


def test_no_module_is_hidden_by_a_public_function():
    hidden = [
        f"{package}.{name}"
        for package in nr._PACKAGES
        for name in import_module(f"netrisk.{package}").__all__
        if list((ROOT / "netrisk" / package).glob(f"{name}.py"))
    ]
    assert hidden == ["bridges.maintenance_net"]  # the released manual imports from it


def test_the_folders_of_tests_are_those_of_the_package():
    tests = ROOT / "tests"
    folders = {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")}
    assert [str(each) for each in folders if not (ROOT / "netrisk" / each).is_dir()] == ["golden"]

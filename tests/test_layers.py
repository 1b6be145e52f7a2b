"""Each package imports only from those before it, and no module imports itself by a detour."""

import ast
import graphlib
from pathlib import Path

import pytest

import revoletion
from revoletion.blocks import CLASSES, abilities

ORDER = [
    *("common", "physics", "inputs", "economics", "model", "mobility", "blocks"),
    *("solve", "evaluation", "replay", "simulation", "outputs", "batch", "app", "api", "main", "__main__"),
]
SOURCE = Path(revoletion.__file__).parent


def _name(path):
    return ".".join(("revoletion", *path.relative_to(SOURCE).with_suffix("").parts)).removesuffix(".__init__")


PATHS = {_name(path): path for path in SOURCE.rglob("*.py")}
TREES = {name: ast.parse(path.read_text("utf-8")) for name, path in PATHS.items()}


def imported(tree, package):
    """All modules that a file imports, in functions and for type checking too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package.rsplit(".", node.level - 1)[0] if node.level else None
            module = ".".join(filter(None, (start, node.module)))
            yield from (name if (name := f"{module}.{alias.name}") in PATHS else module for alias in node.names)


IMPORTS = {name: set(imported(tree, _name(PATHS[name].with_name("__init__.py")))) for name, tree in TREES.items()}
# The top module holds the version and loads the public names on demand, so it stands outside the order.
OWN_IMPORTS = {name: found & PATHS.keys() - {"revoletion"} for name, found in IMPORTS.items() if name != "revoletion"}


def layer(module):
    return module.split(".")[1]


def test_hidden_imports_are_seen():
    code = "if TYPE_CHECKING:\n    from revoletion.blocks import base\ndef f():\n    from ..model.rows import Term"
    assert set(imported(ast.parse(code), "revoletion.solve")) == {"revoletion.blocks.base", "revoletion.model.rows"}


def test_packages_import_only_from_those_before_them():
    assert {layer(module) for module in OWN_IMPORTS} <= set(ORDER)
    backward = [
        f"{module} imports {other}"
        for module, others in OWN_IMPORTS.items()
        for other in others
        if ORDER.index(layer(other)) > ORDER.index(layer(module))
    ]
    assert backward == []


def test_no_modules_import_each_other_in_a_circle():
    try:
        graphlib.TopologicalSorter(OWN_IMPORTS).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_only_solve_imports_a_solver():
    solvers = {"pyomo", "highspy", "gurobipy"}
    users = {layer(name) for name in OWN_IMPORTS if solvers & {other.split(".")[0] for other in IMPORTS[name]}}
    assert users == {"solve"}


def test_no_code_outside_blocks_names_a_block_class():
    asked = {"Block", "ABC", "object", *vars(abilities)}
    classes = {cls.__name__ for leaf in CLASSES for cls in leaf.__mro__} - asked
    spellings = {cls.__name__ for cls in CLASSES}
    found = []
    for module in (module for module in OWN_IMPORTS if layer(module) != "blocks"):
        for node in ast.walk(TREES[module]):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("revoletion.blocks"):
                found += [f"{module} imports {alias.name}" for alias in node.names if alias.name in classes]
            elif isinstance(node, ast.Compare):
                texts = {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
                found += [f"{module} compares with {name}" for name in texts & spellings]
    assert found == []

"""The shape of the project: its layers, its promises, and its notebooks as committed."""

import ast
import enum
import importlib
import inspect
import json
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import reproduce
from reproduce.replication import claims, parameters, resources

LAYERS = ["errors", "models", "policies", "replication"]
RELEASED = Path(__file__).with_name("released")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def cells(name):
    return json.loads(resources.notebook_path(name).read_bytes())["cells"]


def public_names():
    found = pkgutil.walk_packages(reproduce.__path__, "reproduce.")
    names = ["reproduce", *(module.name for module in found if "__main__" not in module.name)]
    for module in map(importlib.import_module, names):
        for name in getattr(module, "__all__", ()):
            yield f"{module.__name__}.{name}", getattr(module, name)


def surface():
    """Each public name, with its arguments, and each notebook's parameters."""

    def arguments(member):
        if isinstance(member, enum.EnumType) or getattr(member, "_is_protocol", False):
            return []  # their signatures are Python's own, and change with its version
        try:
            return [name for name in inspect.signature(member).parameters if name[0] != "_"]
        except (TypeError, ValueError):
            return []

    found = {name: list(parameters.declaration(name).parameters) for name in resources.notebooks()}
    for name, member in public_names():
        found[name] = arguments(member)
        for key, method in vars(member).items() if inspect.isclass(member) else ():
            if key[0] != "_":
                found[f"{name}.{key}"] = arguments(method)
    return {name: " ".join(listed) for name, listed in found.items()}


@pytest.mark.parametrize("layer", ["models", "policies"])
def test_layers_import_one_way(layer):
    quiet = sys.stdlib_module_names - {"os", "pathlib", "io", "csv", "json", "sys", "subprocess"}
    for path in Path(reproduce.__file__).with_name(layer).glob("*.py"):
        for name in imports(path):
            top, second, *_ = [*name.split("."), ""]
            if top == "reproduce":
                assert second in LAYERS[: LAYERS.index(layer) + 1], f"{path.name} imports {name}"
            else:
                assert top in quiet | {"numpy", "scipy"}, f"{path.name} imports {name}"
            assert not name.startswith("scipy.stats"), "it takes over a second to import"


def test_the_command_starts_without_the_slow_libraries():
    code = "import sys, reproduce.replication.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "papermill", "matplotlib"} & set(loaded)


def test_released_names_and_arguments_are_kept():
    now = surface()
    released = json.loads((RELEASED / "names.json").read_bytes())
    for name, arguments in released.items():
        assert name in now
        kept = [word for word in now[name].split() if word in arguments.split()]
        assert kept == arguments.split(), name
    assert set(now) == set(released), "a new public name is a promise: add it to names.json"


@pytest.mark.parametrize("name", resources.notebooks())
class TestNotebook:
    def test_has_no_outputs_and_short_cells(self, name):
        for cell in (cell for cell in cells(name) if cell["cell_type"] == "code"):
            assert not cell["outputs"]
            statements = [line for line in cell["source"] if line.strip()]
            if "parameters" not in cell["metadata"].get("tags", ()):
                assert len(statements) <= 25, "".join(statements[:3])

    def test_parameters_cell_holds_the_declared_defaults(self, name):
        (cell,) = (c for c in cells(name) if "parameters" in c["metadata"].get("tags", ()))
        lines = ast.parse("".join(cell["source"])).body
        values = {line.targets[0].id: ast.literal_eval(line.value) for line in lines}
        assert values == parameters.declaration(name).defaults()

    def test_claims_name_real_parameters_and_findings(self, name):
        declared, paper = parameters.declaration(name).parameters, claims.paper(name)
        for claim in paper.claims.values() if paper else ():
            assert set(claim.depends) <= set(declared), claim.id
            assert claim.finding in ("", *paper.findings), claim.id
        assert "seed" in declared

    def test_uses_only_public_names(self, name):
        code = "\n".join("".join(c["source"]) for c in cells(name) if c["cell_type"] == "code")
        public, modules = dict(public_names()), {}
        nodes = list(ast.walk(ast.parse(code)))
        for node in nodes:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("reproduce"):
                modules |= {a.asname or a.name: f"{node.module}.{a.name}" for a in node.names}
        used = {full for full in modules.values() if full not in sys.modules}
        for node in nodes:
            if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                module = modules.get(node.value.id)
                used |= {f"{module}.{node.attr}"} if module in sys.modules else set()
        assert used <= set(public), used - set(public)

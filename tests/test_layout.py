"""Imports point one way."""

import ast
from functools import cache
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Each may import only those before it.
ORDERS = {
    "": "conf stages reports pipeline",
    "stages": "corpora significance features hmm lm graph search transform training decoding "
    "alignment initialization refinement methods htk",
    "stages.methods": "streams codebooks filters sldm cmhmm visual",
    "stages.corpora": "texts media layouts named noise synthetic",
    "reports": "results claims tables figures pages",
    "pipeline": "storage graph recipes execution tracking jobs cli",
}


def imports():
    """(importer, imported) as dotted names without `hmmlab.`, wherever the statement stands."""
    for file in (file for top in ORDERS[""].split() for file in (ROOT / top).rglob("*.py")):
        parts = file.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                relative = "." * node.level + (node.module or "")
                origin = resolve_name(relative, ".".join(("hmmlab", *parts[:-1])))
                names = [f"{origin}.{alias.name}" for alias in node.names]
                names = [name if file_of(name).exists() else origin for name in names]
            else:
                continue
            yield from ((".".join(parts), name.removeprefix("hmmlab.")) for name in names)


def file_of(name):
    return ROOT.joinpath(*name.removeprefix("hmmlab.").split(".")).with_suffix(".py")


@cache
def all_imports():
    return sorted(set(imports()))


@pytest.mark.parametrize("parent", ORDERS)
def test_a_folder_imports_only_those_before_it(parent):
    order, prefix = ORDERS[parent].split(), f"{parent}." * bool(parent)
    if parent:
        rooms = ROOT.joinpath(*parent.split(".")).glob("*/__init__.py")
        assert {file.parent.name for file in rooms} == set(order)

    def place(name):
        room = name.removeprefix(prefix).partition(".")[0]
        return order.index(room) if room in order else -1  # a parent's own files come first

    inside = [(a, b) for a, b in all_imports() if a.startswith(prefix) and b.startswith(prefix)]
    assert len(inside) > 20
    # The package's front door names the API, and imports it only when it is used.
    # The adapters serve released names and overrides by means of any package.
    exempt = ("pipeline.__init__", "conf.compat.adapters.")
    wrong = [(a, b) for a, b in inside if place(b) > place(a) and not a.startswith(exempt)]
    assert not wrong


def test_no_modules_import_each_other_in_a_circle():
    sorter = TopologicalSorter()
    for importer, imported in all_imports():
        sorter.add(importer, imported)
    assert len(list(sorter.static_order())) > 200


@pytest.mark.parametrize(
    ("folders", "unknown"),
    [
        ("stages reports", "hydra omegaconf mlflow"),
        ("pipeline.storage pipeline.graph pipeline.execution pipeline.tracking", "stages reports"),
        ("pipeline.cli", "hydra mlflow reports pipeline.graph pipeline.execution.scheduler"),
    ],
)
def test_what_a_folder_knows_nothing_of(folders, unknown):
    own = [(a, b) for a, b in all_imports() if a.startswith(tuple(folders.split()))]
    assert own and not [(a, b) for a, b in own if b.startswith(tuple(unknown.split()))]


def test_the_core_imports_no_method():
    inside = [
        (a, b)
        for a, b in all_imports()
        if a.startswith("stages.") and b.startswith("stages.methods")
    ]
    assert inside and not [(a, b) for a, b in inside if not a.startswith("stages.methods")]


def test_every_public_function_and_class_has_a_docstring_of_whole_sentences():
    lacking = []
    for file in (
        file for top in ("stages", "reports", "pipeline") for file in (ROOT / top).rglob("*.py")
    ):
        for node in ast.parse(file.read_text("utf-8")).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name[0] != "_":
                first_line = (ast.get_docstring(node) or "").partition("\n")[0]
                lacking += [] if first_line.endswith(".") else [f"{file.stem}.{node.name}"]
    assert not lacking

"""Whatever a release's modules defined is still there under that name, and takes the same."""

import ast
import importlib
import inspect
import re
import subprocess
import sys
from functools import cache
from operator import attrgetter

from hmmlab.conf.compat import table
from hmmlab.pipeline.graph.code import code_digests
from hmmlab.pipeline.graph.functions import find_stage
from hmmlab.pipeline.storage.classes import find_dataclass
from hmmlab.reports.spec import find_function


def definitions(release):
    """(module, name, statement) for each public name."""
    for file in sorted(release.rglob("*.py")):
        parts = file.relative_to(release).with_suffix("").parts
        module = ".".join(("hmmlab", *parts)).removesuffix(".__init__")
        for node in ast.parse(file.read_text("utf-8")).body if parts[-1] != "__main__" else ():
            targets = getattr(node, "targets", [getattr(node, "target", None)])
            bound = (each for target in filter(None, targets) for each in ast.walk(target))
            names = [each.id for each in bound if isinstance(each, ast.Name)]
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                names = [node.name]
            yield from ((module, name, node) for name in names if name[0] != "_")


def signature_faults(function, names, optional):
    """The released arguments come first and in order, and what had a default or is new has one."""
    renamed = table.renamed_parameters(function)
    if "*" in renamed:  # an adapter takes them, and has tests of its own
        return
    now = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    now = [one for one in now if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
    now = [one for one in now if one.name not in ("self", "cls")]
    today = [renamed.get(name, name) for name in names]
    if hasattr(function, "py_func") and today != names:
        yield "a kernel cannot take former parameters"
    positional = [one.name for one in now if one.kind is not one.KEYWORD_ONLY]
    if lost := set(today) - {one.name for one in now}:
        yield f"lacks {sorted(lost)}"
    elif (order := [name for name in today if name in positional]) != positional[: len(order)]:
        yield f"takes {positional}, and took {names}"
    required = {renamed.get(name, name) for name in names if name not in optional}
    if needed := [n.name for n in now if n.default is n.empty and n.name not in required]:
        yield f"now needs {needed}"


def function_faults(function, node):
    arguments = node.args
    positional = [one.arg for one in (*arguments.posonlyargs, *arguments.args)]
    optional = positional[len(positional) - len(arguments.defaults) :]
    pairs = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    optional += [one.arg for one, default in pairs if default]
    names = [*positional, *(one.arg for one in arguments.kwonlyargs)]
    return signature_faults(function, [n for n in names if n not in ("self", "cls")], optional)


getsource = cache(inspect.getsource)  # which parses a class's whole module


def source_of(kind):
    return "".join(getsource(base) for base in kind.__mro__ if "hmmlab" in base.__module__)


def decorators(node):
    return " ".join(map(ast.unparse, node.decorator_list))


def class_faults(kind, node):
    fields = [one for one in node.body if isinstance(one, ast.AnnAssign)]
    methods = [one for one in node.body if isinstance(one, ast.FunctionDef)]
    stored = (one for one in ast.walk(node) if isinstance(getattr(one, "ctx", None), ast.Store))
    assigned = [one.attr for one in stored if re.fullmatch(r"self\.\w+", ast.unparse(one))]
    members = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}
    members |= {*re.findall(r"self\.(\w+)", source_of(kind)), *kind.__annotations__}
    for name in [*(one.target.id for one in fields), *(one.name for one in methods), *assigned]:
        if name[0] != "_" and name not in members:
            yield f"lacks {name}"
    for method in methods:
        is_public = re.match("[a-z]|__(init|call)__", method.name)
        function = getattr(kind, method.name, None)
        if is_public and callable(function) and "propert" not in decorators(method):
            yield from (f"{method.name} {one}" for one in function_faults(function, method))
    bases = [ast.unparse(base) for base in node.bases]
    if bases == ["NamedTuple"] or ("dataclass" in decorators(node) and not bases):
        optional = [one.target.id for one in fields if one.value]
        yield from signature_faults(kind, [one.target.id for one in fields], optional)


def test_every_name_imports_and_takes_its_arguments(release):
    count, faults = 0, []
    for module, name, node in definitions(release):
        count += 1
        try:
            value = getattr(importlib.import_module(module), name)
        except (ImportError, AttributeError) as error:
            faults.append(f"{module}:{name} {error}")
            continue
        if isinstance(node, ast.ClassDef):
            faults += (f"{module}:{name} {fault}" for fault in class_faults(value, node))
            if "dataclass" in decorators(node) and not module.startswith("hmmlab.pipeline"):
                assert find_dataclass(f"{module}:{name}") is value
        elif isinstance(node, ast.FunctionDef) and inspect.isfunction(inspect.unwrap(value)):
            faults += (f"{module}:{name} {fault}" for fault in function_faults(value, node))
    assert count > 600
    assert not faults, "\n".join(faults)


def test_every_line_of_the_table_leads_somewhere():
    for module, names in list(table.NAMES.items()):
        for name in names:  # also that the module has not given the name another meaning
            assert getattr(importlib.import_module(module), name) is table.load(module, name), name
    for (module, name), renamed in table.PARAMETERS.items():
        function = attrgetter(name)(importlib.import_module(module))
        wanted = {new for old, new in renamed.items() if old != "*"}
        assert wanted <= inspect.signature(function).parameters.keys(), (module, name)
    for (module, name), renamed in table.MEMBERS.items():
        source = source_of(table.load(module, name))
        for new in renamed.values():
            if ":" in new:
                table.load(*table.parse_name(new))
            else:
                assert re.search(rf"\b{new.partition('.')[0]}\b", source), (name, new)


def test_every_function_is_found_as_a_stage_or_for_a_report(release):
    for module, name, node in definitions(release):
        _, folder, *rest = module.split(".")
        dotted, value = ".".join([*rest, name]), getattr(importlib.import_module(module), name)
        if isinstance(node, ast.FunctionDef) and inspect.isfunction(value):
            if folder == "stages" and rest:
                assert find_stage(dotted, "hmmlab.stages").function is value
            elif folder == "reports":
                assert find_function(dotted) is value


def test_a_former_stage_name_shares_the_results_of_the_present_one():
    names = ("corpora.speech", "hmmlab.stages.corpora.speech", "corpora.media.speech")
    modules = {find_stage(f"{name}.load_speech", "hmmlab.stages").module for name in names}
    assert modules == {"hmmlab.stages.corpora.media.speech"}


def test_a_stage_that_imports_a_former_name_depends_on_the_code_behind_it(tmp_path, monkeypatch):
    (tmp_path / "old_hand.py").write_text("from hmmlab.stages.corpora import audio")
    monkeypatch.syspath_prepend(tmp_path)
    assert "hmmlab.stages.corpora.media.decoders" in code_digests("old_hand", tmp_path)


def test_each_way_of_importing_works_in_a_new_process():
    script = """
from hmmlab.reports.tables import *
from hmmlab.reports.results import Results
from hmmlab.stages.corpora import text
import hmmlab.stages.corpora.lexicon
import hmmlab.stages.corpora.texts.text as now
assert text is now and hmmlab.stages.corpora.lexicon.spell(["ab"]) == {"ab": (("a", "b"),)}
assert Cell("a").text == "a" and Table and Results
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0

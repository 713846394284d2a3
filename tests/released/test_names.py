"""Whatever a release's modules defined is still there under that name, and takes the same."""

import ast
import importlib
import inspect
import subprocess
import sys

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


def assert_takes(function, arguments):
    """The released arguments come first, and any new one has a default."""
    now = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    now = [one for one in now if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
    if any(one.kind is one.KEYWORD_ONLY for one in now):
        assert set(arguments) <= {one.name for one in now}, function
    else:
        assert [one.name for one in now][: len(arguments)] == arguments, function
    assert all(one.default is not one.empty for one in now if one.name not in arguments), function


def test_every_name_imports_and_takes_its_arguments(release):
    count = 0
    for module, name, node in definitions(release):
        value, count = getattr(importlib.import_module(module), name), count + 1
        if isinstance(node, ast.FunctionDef) and inspect.isfunction(value):
            given = (*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs)
            assert_takes(value, [argument.arg for argument in given])
        elif isinstance(node, ast.ClassDef):
            methods = [each.name for each in node.body if isinstance(each, ast.FunctionDef)]
            assert all(hasattr(value, method) for method in methods if method[0] != "_"), name
            if "dataclass" in str(list(map(ast.unparse, node.decorator_list))) and not node.bases:
                assert_takes(
                    value, [n.target.id for n in node.body if isinstance(n, ast.AnnAssign)]
                )
                if not module.startswith("hmmlab.pipeline"):
                    assert find_dataclass(f"{module}:{name}") is value
    assert count > 600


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

"""Warns of what a user's code depends on that the cache keys do not cover."""

import ast
from collections.abc import Iterator

from ..modules import PROJECT, is_user_module, source_file
from ..syntax import parse_source
from .libraries import LIBRARY

_LOADERS = ("import_module", "__import__", "spec_from_file_location", "run_path", "run_module")
_COMPILERS = ("jit", "njit", "vectorize", "guvectorize")


def untracked_dependencies(module: str) -> list[str]:
    """Return a warning for the first untracked dependency of each kind in a user's module."""
    if module.startswith((f"{PROJECT}.", LIBRARY)) or not is_user_module(module):
        return []
    file, lines = source_file(module), dict[str, int]()
    for node in ast.walk(parse_source(file.read_bytes() if file else "")):
        for cause in _causes(node):
            lines.setdefault(cause, getattr(node, "lineno", 0))
    return [f"{file}, line {line}: {cause}" for cause, line in lines.items()]


def _causes(node: ast.AST) -> Iterator[str]:
    if _name(node) in ("environ", "getenv"):
        yield "a change in the environment will not rerun a stage; use a parameter"
    if isinstance(node, ast.Call):
        if _name(node.func) in _LOADERS or getattr(node.func, "id", "") == "exec":
            yield "an edit to code that is loaded by name will not rerun a stage; use `import`"
        cached = any(k.arg == "cache" and getattr(k.value, "value", True) for k in node.keywords)
        if cached and _name(node.func) in _COMPILERS:
            yield "Numba's cache misses edits to other files; use hmmlab.stages.compiled.kernel"


def _name(node: ast.AST) -> str:
    return getattr(node, "attr", getattr(node, "id", ""))

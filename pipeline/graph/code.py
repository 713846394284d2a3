"""Computes digests of a module's code and of all that it imports from hmmlab or from the user."""

import ast
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from ...conf.compat.table import ADAPTERS, current_module, homes_of
from ..modules import PROJECT, clear_location_cache, is_user_module, source_file
from ..storage.files import digest_of, read_memo, write_memo
from ..storage.workspace import user_cache
from ..syntax import parse_source
from .libraries import library_versions

_MEMO = "code.json"
# A process keeps running the code that it first imported, so it keeps the first digest too.
_seen: dict[str, tuple[str, list[str]]] = {}
_lock = threading.RLock()  # the threads of a Dask worker share `_seen` and the memo


def code_digests(module: str, memos: Path) -> dict[str, str]:
    """Map each module that `module` depends on to a digest of its code.

    Each imported library appears as `library NAME`, with its version. Comments, docstrings and
    layout do not count.
    """
    with _lock:
        if module.startswith(f"{PROJECT}."):
            return dict(_own_code_digests(module, memos))
        return _code_digests(module, memos)


@cache  # hmmlab's modules are never unloaded
def _own_code_digests(module: str, memos: Path) -> dict[str, str]:
    return _code_digests(module, memos)


def _code_digests(module: str, memos: Path) -> dict[str, str]:
    analyzed: dict[str, list] = {}
    digests: dict[str, str] = {}
    pending, visited, libraries = [module], set(), set()
    package = module.partition(".")[0]
    while pending:
        if (name := pending.pop()) in visited:
            continue
        visited.add(name)
        if not _is_followed(name := current_module(name), package):
            libraries.add(name.partition(".")[0])
            continue
        if name in digests or not (file := source_file(name)):
            continue
        if name not in _seen:
            source = file.read_bytes()
            stamp = digest_of(source + sys.version.encode())
            entry = _memo(memos).get(name, [None])
            if entry[0] != stamp:
                entry = analyzed[name] = [stamp, *_analyze(name, file, source)]
            _seen[name] = entry[1], entry[2]
        digests[name], imports = _seen[name]
        pending += [*imports, *_parents(name)]
        if not name.startswith(f"{PROJECT}."):  # a user's code may use former names
            pending += (home for imported in imports for home in homes_of(imported))
    if analyzed:
        _memo(memos).update(analyzed)
        write_memo(memos / _MEMO, _memo(memos))
        ours = {key: entry for key, entry in _memo(memos).items() if key.startswith(f"{PROJECT}.")}
        write_memo(user_cache() / _MEMO, ours)
    return dict(sorted((digests | library_versions(libraries, memos)).items()))


@cache
def _memo(memos: Path) -> dict[str, list]:
    """Each module's stamp, digest and imports. A new workspace starts with the project's own."""
    return read_memo(user_cache() / _MEMO) | read_memo(memos / _MEMO)


@contextmanager
def importing_digested_code(modules: Iterable[str]) -> Iterator[None]:
    """Raise if the block imports one of these modules, and it was edited after its digest."""
    unloaded = [name for name in modules if name in _seen and name not in sys.modules]
    yield
    for name in filter(sys.modules.__contains__, unloaded):
        file, planned = source_file(name), _seen.get(name)
        if file and planned and _analyze(name, file, file.read_bytes())[0] != planned[0]:
            unload_user_code()  # or the next stage would take it for the planned code
            raise ValueError(f"{file} was edited after the run was planned; run again")


def unload_user_code() -> None:
    """Unload the user's modules, so that the next import reads their files anew."""
    with _lock:
        for name in [name for name in _seen if name.partition(".")[0] != PROJECT]:
            del _seen[name]
            sys.modules.pop(name, None)


def refresh_user_code(modules: Iterable[str], memos: Path) -> None:
    """Unload these modules of the user's and their imports, in a process that outlives edits."""
    clear_location_cache()
    _is_followed.cache_clear()
    for module in modules:
        if _is_editable(module):
            code_digests(module, memos)
    for name in [name for name in _seen if _is_editable(name)]:
        del _seen[name]
        sys.modules.pop(name, None)


def _is_editable(name: str) -> bool:
    return name.partition(".")[0] not in (PROJECT, "__main__") and _is_followed(name, PROJECT)


def _parents(name: str) -> Iterator[str]:
    while name := name.rpartition(".")[0]:
        yield name


@cache
def _is_followed(name: str, package: str) -> bool:
    """Whether a module's code enters the digest of one in `package`. Otherwise it is a library."""
    top = name.partition(".")[0]
    if name.startswith(f"{PROJECT}.conf"):  # a new former name changes no result
        return name.startswith(ADAPTERS)
    return top in (PROJECT, package) or is_user_module(name)


def _analyze(name: str, file: Path, source: bytes) -> tuple[str, list[str]]:
    try:
        tree = parse_source(source, str(file))
    except SyntaxError as error:
        raise ValueError(f"{file}, line {error.lineno}: {error.msg}") from None
    package = name.split(".") if file.name == "__init__.py" else name.split(".")[:-1]
    imports = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            origin = ".".join([*base, *filter(None, [node.module])])
            imports += [origin, *(f"{origin}.{alias.name}" for alias in node.names)]
        elif isinstance(body := getattr(node, "body", None), list):
            body[:] = [statement for statement in body if not _is_text(statement)]
    return digest_of(ast.dump(tree)), sorted(set(filter(None, imports)))


def _is_text(statement: ast.AST) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)

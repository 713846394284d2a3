"""Parses Python source, safely in a process with several threads."""

import ast
import gc
import os
import threading

_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # or a fork could inherit the lock from another thread
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def parse_source(source: str | bytes, file: str = "<unknown>", mode: str = "exec") -> ast.AST:
    """Do what `ast.parse` does, without letting another parse begin meanwhile.

    Before CPython 3.11.8, all threads share the counter of the tree's depth (CPython issue 106905).
    A garbage collection can run a finaliser, and so another thread, while the tree is being built.
    If that thread parses too, as any library may, the result is a SystemError.
    """
    with _lock:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return ast.parse(source, file, mode)
        finally:
            if was_collecting:
                gc.enable()

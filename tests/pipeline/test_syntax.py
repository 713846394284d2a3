import ast
import gc
import threading

from hmmlab.pipeline.syntax import parse_source


def test_a_finaliser_that_lets_another_thread_parse_does_no_harm():
    """With `ast.parse`, CPython 3.11.7 raises a SystemError here."""
    source, collected = "x = [(1, 2), (3, 4)]\n" * 2000, []

    class Cycle:
        def __init__(self):
            self.itself = self

        def __del__(self):
            collected.append(thread := threading.Thread(target=ast.parse, args=["x"]))
            thread.start()
            thread.join()

    thresholds = gc.get_threshold()
    gc.collect(0)
    gc.set_threshold(700)
    try:
        Cycle()
        tree = parse_source(source)
        gc.collect(0)
    finally:
        gc.set_threshold(*thresholds)
    assert len(tree.body) == 2000 and collected and gc.isenabled()

from types import SimpleNamespace

import pytest

from hmmlab.pipeline.execution.ready_steps import ReadySteps, label_paths
from hmmlab.pipeline.graph.instances import Instance


def ready_steps(*names):
    """Steps named by their labels, such as `fold=0 seed=1`, and ranked in this order."""

    def instance(name):
        labels = (word.split("=") for word in name.split())
        return Instance("node", {axis: (label, label) for axis, label in labels})

    plan = SimpleNamespace(steps={instance(name): name for name in names})
    ready = ReadySteps({n: r for r, n in enumerate(names)}, label_paths(plan, ["fold", "seed"]))
    for name in reversed(names):
        ready.add(name)
    return ready


def one_workers_order(ready):
    order = [ready.pop()]
    while ready:
        order.append(ready.pop(after=order[-1]))
    return order


def test_a_worker_finishes_a_condition_then_its_seed_then_its_fold():
    name = "task=a fold={} condition={} seed={} system={}".format
    pair = range(2)
    by_rank = [name(f, c, s, y) for y in pair for c in pair for s in pair for f in pair]
    expected = [name(f, c, s, y) for f in pair for s in pair for c in pair for y in pair]
    assert one_workers_order(ready_steps(*by_rank)) == expected


def test_steps_outside_the_folds_and_idle_workers_go_by_rank():
    names = "task=a size=1", "task=b size=1", "task=a size=2", "fold=0", "fold=1", "fold=0 seed=1"
    assert one_workers_order(ready_steps(*names))[:4] == list(names[:4])
    ready = ready_steps(*names)
    assert [ready.pop() for _ in names] == list(names)
    with pytest.raises(IndexError):
        ready.pop()


def test_a_step_that_is_put_back_comes_once_more():
    ready = ready_steps("fold=0", "fold=1")
    ready.add(ready.pop())
    assert one_workers_order(ready) == ["fold=0", "fold=1"]

"""Cross-validation over speakers."""

from ...stages.corpora.splits import hold_out_speakers, keep_splits, train_on_dev
from ..graph.builder import GraphBuilder, Node


def cross_validate(
    graph: GraphBuilder,
    dataset: Node,
    folds: int | None,
    dev_fraction: float = 0,
    name: str = "folds",
) -> Node:
    """Add the node `name` with the axis `fold`, so that each speaker is tested in one fold.

    With `folds: null` there is one fold, the corpus's own split. With a `dev_fraction` of 0, a fold
    has no dev set and trains on all that it does not test.
    """
    if folds is None and dev_fraction:
        splits = ["train", "dev", "test"]
        graph.labelled(fold=0).add_temporary(name, keep_splits, dataset=dataset, splits=splits)
    elif folds is None:
        graph.labelled(fold=0).add_temporary(name, train_on_dev, dataset=dataset)
    elif folds < 2:
        raise ValueError(f"a cross-validation needs at least 2 folds, not {folds}")
    for fold in range(folds or 0):
        settings = {"fold": fold, "folds": folds, "dev_fraction": dev_fraction}
        graph.labelled(fold=fold).add_temporary(
            name, hold_out_speakers, dataset=dataset, **settings
        )
    return graph[name]

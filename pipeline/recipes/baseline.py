"""What the options of experiment/baseline.yaml add to it."""

from ..graph.builder import GraphBuilder, Node


def train_without_dev(graph: GraphBuilder, final: Node, features: Node) -> Node:
    """Add `before_dev`, which repeats the final training on features that lack the dev set."""
    return graph.add("before_dev", final, features=features)

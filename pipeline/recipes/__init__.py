"""The recipes of the packaged experiments. A recipe is a function that adds nodes to a graph."""

from ..graph.builder import GraphBuilder, Node
from ..graph.templates import Label

__all__ = ["GraphBuilder", "Label", "Node"]

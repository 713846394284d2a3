"""A simple HMM that gives other models their first alignment."""

from collections.abc import Mapping
from typing import Any

from ...stages.initialization.endpoints import segment_between_endpoints
from ...stages.initialization.flat_start import flat_start
from ..graph.builder import GraphBuilder, Node


def segment_speech(
    graph: GraphBuilder, features: Node, topology: Mapping[str, Any], **endpoints: Any
) -> dict[str, Node]:
    """Divide the speech between each utterance's endpoints evenly. Returns `init_kmeans`'s inputs.

    `topology` holds the parameters of `flat_start`.
    """
    inputs = {"model": graph.add("flat", flat_start, features=features, **topology)}
    inputs["features"] = features
    segmentation = graph.add("endpoints", segment_between_endpoints, **inputs, **endpoints)
    return inputs | {"segmentation": segmentation}

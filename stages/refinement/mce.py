"""The minimum-classification-error loss of one utterance, and its gradient."""

from dataclasses import dataclass

import numpy as np

from ..decoding.grammar import Grammar
from ..decoding.nbest import n_best
from ..hmm.emission import Occupancy
from ..hmm.graph import Graph, transcript_graph
from ..hmm.model import Model
from ..hmm.trellis import best_path

_SATURATED = 12.0
"""Beyond this argument the sigmoid's slope is under 1e-5, so a rival there teaches nothing."""


@dataclass(frozen=True)
class Criterion:
    """Potamianos and Graf, eqs. 11 and 12; Chengalvarayan, section 4.

    `sharpness` (η) weighs the best of the `rivals` against the others. `slope` (α or ρ) and
    `shift` (β) shape the sigmoid. `per_frame` divides scores by the utterance's length.
    """

    rivals: int = 1
    sharpness: float = 1.0
    slope: float = 1.0
    shift: float = 0.0
    per_frame: bool = True

    def __post_init__(self) -> None:
        if self.rivals < 1 or self.sharpness <= 0 or self.slope <= 0:
            raise ValueError("rivals, sharpness and slope must all be positive")

    def loss(self, correct: float, rivals: np.ndarray) -> tuple[float, np.ndarray]:
        """The loss, and its derivatives by the correct score and then by each rival's."""
        shares = np.exp(self.sharpness * (rivals - rivals.max()))
        measure = rivals.max() + np.log(shares.mean()) / self.sharpness - correct
        loss = 0.5 + 0.5 * float(np.tanh(0.5 * self.slope * (measure + self.shift)))
        return loss, self.slope * loss * (1 - loss) * np.append(-1, shares / shares.sum())


@dataclass(frozen=True)
class Contest:
    """An utterance against its rivals.

    The loss's gradient is that of the log-likelihoods weighted by `occupancy`, which is None
    where the loss is flat.
    """

    loss: float
    recognised: tuple[str, ...]
    occupancy: Occupancy | None


def contest(
    model: Model,
    frames: np.ndarray,
    words: tuple[str, ...],
    grammar: Grammar,
    graph: Graph,
    criterion: Criterion,
) -> Contest:
    """Align the transcript and decode its rivals afresh. `graph` is the grammar's."""
    scores = model.emission.log_likelihoods(frames, graph.states)
    own_graph = transcript_graph(model.topology, words, grammar.silence_penalty)
    own_scores = scores[:, np.searchsorted(graph.states, own_graph.states)]
    correct = best_path(own_scores, own_graph, model.log_transitions)
    if correct is None:
        raise ValueError(f"'{' '.join(words)}' cannot be aligned: features or model are not finite")
    divisor = len(frames) if criterion.per_frame else 1
    reach = _SATURATED / criterion.slope + max(criterion.shift, 0)
    margin = divisor * (reach + (_SATURATED / criterion.sharpness if criterion.rivals > 1 else 0))
    ranked = n_best(scores, graph, model.log_transitions, criterion.rivals + 1, margin)
    rivals = [path for path in ranked if path.words != words][: criterion.rivals]
    if not rivals:
        return Contest(0.0, words, None)
    loss, slopes = criterion.loss(
        (correct.score + grammar.weight(words)) / divisor,
        np.array([path.score for path in rivals]) / divisor,
    )
    if min(loss, 1 - loss) < np.exp(-_SATURATED):
        return Contest(loss, ranked[0].words, None)
    # Where a rival shares the correct state, their terms cancel exactly: leave both out.
    states = np.array([path.states for path in rivals])
    rival, frame = np.nonzero(states != correct.states)
    weights = slopes[1:][rival] / divisor
    occupancy = Occupancy(
        np.concatenate([frame, frame]),
        np.concatenate([states[rival, frame], correct.states[frame]]),
        np.concatenate([weights, -weights]),
    )
    return Contest(loss, ranked[0].words, occupancy if len(frame) else None)

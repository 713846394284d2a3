"""Unpruned forced alignment of transcripts that need no graph, with sixteen nodes in each vector.

If each word has one pronunciation and each unit fixed states, a transcript is a chain of nodes, in
which a silence comes before each word and after the last, and may be skipped. The search is in
float32, so where two paths lie within about 1e-3 of each other it may find either.
"""

from typing import NamedTuple

import numpy as np

from .. import lanes
from ..compiled import kernel
from ..hmm.topology import Topology
from ..lanes import LANES, aligned_zeros
from .trellis import MAX_TRELLIS_SIZE

_STATE, _KIND = range(2)
_INNER, _SILENCE_START, _WORD_START = range(3)
_LOOP, _STEP, _SKIP, _EMITTED, _TRELLIS = 0, 1, 2, 3, 5
"""Rows of the working table. The emitted scores take two in turn, and the trellis the rest."""
_CACHED_CHAINS = 4096


class Chain(NamedTuple):
    """A transcript's (nodes, 2) states and kinds of node, and each node's column of the scores."""

    nodes: np.ndarray
    scored_states: np.ndarray
    columns: np.ndarray


class ChainAligner:
    """Finds the best paths of transcripts that are chains.

    The scores' columns are `scored_states`, or else each chain's own states.
    """

    def __init__(
        self,
        topology: Topology,
        silence_weight: float = 0.0,
        scored_states: np.ndarray | None = None,
    ) -> None:
        self._topology, self._scored_states = topology, scored_states
        has_silence = topology.silence and topology.is_linear
        self._silence = topology.states_of_units([topology.silence or ""]) if has_silence else []
        self._silence_weight = float(silence_weight)
        self._words: dict[str, bytes] = {}
        self._chains: dict[tuple[str, ...], Chain | None] = {}
        self._table = aligned_zeros(0).ravel()

    def chain(self, words: tuple[str, ...]) -> Chain | None:
        """Return a transcript's chain, or None if it is not one."""
        if words not in self._chains:
            if len(self._chains) >= _CACHED_CHAINS:
                self._chains.clear()
            self._chains[words] = self._new_chain(words)
        return self._chains[words]

    def _new_chain(self, words: tuple[str, ...]) -> Chain | None:
        if not (words and self._topology.is_linear and len(self._silence) < LANES):
            return None
        for word in set(words).difference(self._words):
            if len(pronunciations := self._topology.pronunciations(word)) != 1:
                return None
            states = self._topology.states_of_units(pronunciations[0])
            self._words[word] = _node_bytes(states, _WORD_START)
        silence = _node_bytes(self._silence, _SILENCE_START)
        joined = silence.join([b"", *map(self._words.__getitem__, words), b""])
        nodes, scored = np.frombuffer(joined, np.int64).reshape(-1, 2), self._scored_states
        scored = np.bincount(nodes[:, _STATE]).nonzero()[0] if scored is None else scored
        return Chain(nodes, scored, scored.searchsorted(nodes[:, _STATE]))

    def best_path(
        self, chain: Chain, scores: np.ndarray, log_transitions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float] | None:
        """Return each frame's state, whether the path then leaves it, and the path's score.

        It returns None if no path has a finite score, or if the trellis would be too large.
        """
        if scores.shape[1] != len(chain.scored_states):
            raise ValueError(f"{scores.shape[1]} columns for {len(chain.scored_states)} states")
        rows, vectors = _TRELLIS + len(scores) + 1, len(chain.nodes) // LANES + 3
        if (size := rows * vectors * LANES) > MAX_TRELLIS_SIZE or not len(scores):
            return None
        if size > len(self._table):
            self._table = aligned_zeros(rows * vectors).ravel()
        states, exits = np.empty(len(scores), np.int64), np.empty(len(scores), bool)
        graph = chain.nodes, chain.columns, len(self._silence), self._silence_weight
        work = self._table[:size].reshape(rows, -1), np.empty(len(chain.nodes), np.int64)
        scores = np.ascontiguousarray(scores, np.float32)
        score = _viterbi(states, exits, scores, *graph, log_transitions, *work)
        return (states, exits, score) if -np.inf < score < np.inf else None


def _node_bytes(states: list[int], first_kind: int) -> bytes:
    nodes = [(state, _INNER if n else first_kind) for n, state in enumerate(states)]
    return np.array(nodes, np.int64).tobytes()


@kernel
def _viterbi(
    states: np.ndarray,
    exits: np.ndarray,
    scores: np.ndarray,
    nodes: np.ndarray,
    columns: np.ndarray,
    silence: int,
    silence_weight: float,
    log_transitions: np.ndarray,
    table: np.ndarray,
    run_starts: np.ndarray,
) -> float:
    """Fill in the best path, and return its score. A silence has `silence` states.

    Node j is in column j + 16 of `table`, and paths start at node -1. The scores of a run of nodes
    with consecutive columns are copied as one vector. Each row of the trellis is kept near zero.
    """
    count, width, never = len(nodes), table.shape[1], np.float32(-np.inf)
    frames, stride, runs = len(scores), scores.shape[1], 0
    for place in range(0, (_TRELLIS + 1) * width, LANES):
        lanes.store(table, place, lanes.broadcast(never))
    table[_TRELLIS, LANES - 1] = 0
    for j in range(count):
        leaving = log_transitions[nodes[j - 1, _STATE], 1] if j else 0.0
        table[_LOOP, LANES + j] = log_transitions[nodes[j, _STATE], 0]
        table[_STEP, LANES + j] = leaving
        if nodes[j, _KIND] == _SILENCE_START:
            table[_STEP, LANES + j] += silence_weight
            table[_SKIP, LANES + j + silence] = leaving if j + silence < count else never
        if not j or columns[j] != columns[j - 1] + 1 or j - run_starts[runs - 1] == LANES:
            run_starts[runs], runs = j, runs + 1
    peak = np.float32(0)
    for t in range(-1, frames):  # the scores are copied a frame ahead, so that loads need not wait
        ahead = _EMITTED + (t + 1) % 2
        if (t + 2) * stride + LANES <= frames * stride:
            for run in range(runs):
                first = run_starts[run]
                emitted = lanes.load(scores, (t + 1) * stride + columns[np.uint64(first)])
                lanes.store(table, ahead * width + LANES + first, emitted)
        elif t + 1 < frames:  # a vector would reach past the scores
            for j in range(count):
                table[ahead, LANES + j] = scores[t + 1, columns[j]]
        if t < 0:
            continue
        row, peaks = (_TRELLIS + t) * width, lanes.broadcast(never)
        lanes.store(table, row + width, peaks)
        for j in range(LANES, LANES + count, LANES):
            stay = lanes.load(table, row + j) + lanes.load(table, _LOOP * width + j)
            step = lanes.load(table, row + j - 1) + lanes.load(table, _STEP * width + j)
            skip = lanes.load(table, row + j - 1 - silence) + lanes.load(table, _SKIP * width + j)
            emitted = lanes.load(table, (_EMITTED + t % 2) * width + j) - peak
            best = lanes.maximum(lanes.maximum(stay, step), skip) + emitted
            lanes.store(table, row + width + j, best)
            peaks = lanes.maximum(best, peaks)
        peak = lanes.reduce_max(peaks)
    j, total, is_exit = count - 1, 0.0, True
    ending = table[-1, LANES + j] + log_transitions[nodes[j, _STATE], 1]
    skipping = table[-1, LANES + j - silence] + log_transitions[nodes[j - silence, _STATE], 1]
    if not (ending > never or skipping > never):
        return -np.inf
    j -= silence * (skipping > ending)
    for t in range(frames - 1, -1, -1):
        if j < 0:
            return -np.inf
        states[t], exits[t], row, place = nodes[j, _STATE], is_exit, _TRELLIS + t, LANES + j
        total += scores[t, columns[j]] + log_transitions[states[t], np.int64(is_exit)]
        staying = table[row, place] + table[_LOOP, place]
        stepping = table[row, place - 1] + table[_STEP, place]
        skipping = table[row, place - 1 - silence] + table[_SKIP, place]
        is_exit = max(stepping, skipping) >= staying  # ties go as in `traceback`
        total += silence_weight * (is_exit and nodes[j, _KIND] == _SILENCE_START)
        j -= is_exit * (1 + silence * (skipping > stepping))
    return total

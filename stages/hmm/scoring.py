"""Scores utterances for a search: in batches, and with a cache of the scores.

Systems that weight the same streams differently, or that use one of them alone, need the same
log-likelihoods. So a process keeps those of the streams that it scored last. Of a plain GMM, it
keeps the scores that are asked for a second time, as in a sweep over the insertion penalty. A batch
is scored alike whether it is cached or not, so the cache changes no result.
"""

import hashlib
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import accumulate
from threading import Lock

import numpy as np

from .emission import Scorer, is_framewise
from .gmm import GaussianMixtures, kernel_gmm

Score = Callable[[np.ndarray], np.ndarray]

_BATCH_SCORES = 1 << 16
"""A batch ends at this many log-likelihoods, so that it stays in the processor's cache."""
_CACHED_STREAMS = 3
_CACHED_BYTES = 1 << 28
"""The most that is kept for one stream: the scores of 25 minutes of speech in 400 states."""
_SEEN_BATCHES = 1 << 12
_MIN_CACHED_MEANS = 100
"""With fewer numbers than this in a state's means, scoring is as quick as reading the cache."""


def scored_batches(
    emission: Scorer, utterances: Iterable[np.ndarray], states: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the scores of a few utterances at a time, end to end, and the bounds between them.

    The scores may be read again by others, and must not be modified.
    """
    score, framewise = _scorer(emission, states), is_framewise(emission)
    width = getattr(emission, "state_count", 1024) if states is None else len(states)
    for batch in utterance_batches(utterances, width):
        scores = score(_joined(batch)) if framewise else _joined([*map(score, batch)])
        yield scores, np.array([0, *accumulate(map(len, batch))])


def stream_scorer(stream: Scorer, states: np.ndarray | None = None) -> Score:
    """Return a function from frames to a stream's scores, which caches them if that pays."""
    if not (gmm := _costly_gmm(stream)):
        return partial(_score, stream, states)
    key = _digest(gmm, states)
    with _lock:
        _caches[key] = cache = _caches.pop(key, None) or _ScoreCache()
        while len(_caches) > _CACHED_STREAMS:
            del _caches[next(iter(_caches))]
    return partial(cache.scores, partial(_score, stream, states))


def clear_score_cache() -> None:
    """Forget all scores, so that work that is repeated for timing is done again."""
    with _lock:
        _caches.clear()
        _seen.clear()
        _repeated.clear()


def _scorer(emission: Scorer, states: np.ndarray | None) -> Score:
    if cached_scorer := getattr(emission, "cached_scorer", None):
        return cached_scorer(states)
    if not (gmm := _costly_gmm(emission)):
        return partial(_score, emission, states)
    if (digest := _digest(gmm, states)) in _caches:
        return stream_scorer(gmm, states)
    return partial(_cached_if_seen, digest, partial(_score, emission, states))


def _cached_if_seen(digest: bytes, score: Score, frames: np.ndarray) -> np.ndarray:
    """Most batches are scored once, and keeping those would only cost time and memory."""
    key = digest + _frames_key(frames)
    with _lock:
        was_seen, _seen[key] = key in _seen, None
        if len(_seen) > _SEEN_BATCHES:
            _seen.popitem(last=False)
    return _repeated.scores(score, frames, digest) if was_seen else score(frames)


def _frames_key(frames: np.ndarray) -> bytes:
    """Two frames stand for a batch, as comparing all of them is quicker than hashing them."""
    return frames[len(frames) // 2 :][:2].tobytes()


def _score(emission: Scorer, states: np.ndarray | None, frames: np.ndarray) -> np.ndarray:
    return emission.log_likelihoods(frames, states)


def utterance_batches(utterances: Iterable[np.ndarray], states: int) -> Iterator[list[np.ndarray]]:
    """Group consecutive utterances into batches for scoring in this many states."""
    batch, size = [], 0
    for utterance in utterances:
        batch.append(utterance)
        if (size := size + len(utterance) * states) >= _BATCH_SCORES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _costly_gmm(emission: Scorer) -> GaussianMixtures | None:
    gmm = kernel_gmm(emission)
    return gmm if gmm and gmm.means.size >= _MIN_CACHED_MEANS * gmm.state_count else None


def _digest(gmm: GaussianMixtures, states: np.ndarray | None) -> bytes:
    columns, digest = np.arange(gmm.state_count) if states is None else states, hashlib.sha256()
    for array in (gmm.means, gmm.variances, gmm.weights, gmm.first, columns):
        digest.update(f"{array.dtype}{array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()


class _ScoreCache:
    """The most recently used scores, each with a copy of its frames."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._entries: OrderedDict[bytes, tuple[np.ndarray, np.ndarray]] = OrderedDict()
        self._bytes = 0

    def scores(self, score: Score, frames: np.ndarray, model: bytes = b"") -> np.ndarray:
        key = model + _frames_key(frames)
        with _lock:
            if (entry := self._entries.get(key)) and np.array_equal(entry[0], frames):
                self._entries.move_to_end(key)
                return entry[1]
        scores = score(frames := frames.copy())
        with _lock:
            self._bytes -= _size(self._entries.pop(key)) if key in self._entries else 0
            self._entries[key] = entry = frames, scores
            self._bytes += _size(entry)
            while self._bytes > _CACHED_BYTES:
                self._bytes -= _size(self._entries.popitem(last=False)[1])
        return scores


def _size(entry: tuple[np.ndarray, np.ndarray]) -> int:
    return entry[0].nbytes + entry[1].nbytes


_caches: dict[bytes, _ScoreCache] = {}
"""By the digest of a stream and its states, the most recently used last."""
_repeated = _ScoreCache()
"""The scores of plain GMMs, by their digests."""
_seen: OrderedDict[bytes, None] = OrderedDict()
_lock = Lock()

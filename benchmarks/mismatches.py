"""Measures how the aligner copes with wrong transcripts and with sounds that are not speech.

`python -m benchmarks.mismatches MODEL [GROUP ...]` takes a model trained on LibriSpeech. Thresholds
were chosen with `--split dev`; the manual quotes the test speakers.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import warnings
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import soundfile
from scipy.stats import mannwhitneyu

from hmmlab.pipeline import ForcedAligner
from hmmlab.pipeline.jobs.tools.recognition import load_recognizer
from hmmlab.stages.alignment.results import LOW_CONFIDENCE
from hmmlab.stages.corpora.layouts.files import walk
from hmmlab.stages.corpora.media.audio import read_audio, resample
from hmmlab.stages.corpora.named.librispeech import DEV_SPEAKERS
from hmmlab.stages.decoding.recognizer import NoSpeechWarning
from hmmlab.stages.features.speech_detection import nonspeech_spans

from .measurements import Measurement
from .sounds import RATE, synthetic_sounds

TOLERANCE_SECONDS = 0.5
EDITS = ("unread", "untranscribed", "swapped", "replaced", "phrase_added", "phrase_dropped")
UTTERANCES_PER_EDIT = 5
SPEAKERS = 8


def speakers(data, split, utterances=None):
    """Yield the first speakers' (samples, words), in the order of their chapters."""
    folders = sorted((data / "librispeech/dev-clean").glob("[0-9]*"), key=lambda f: int(f.name))
    for folder in [f for f in folders if (f.name in DEV_SPEAKERS) == (split == "dev")][:SPEAKERS]:
        rows = [
            (file.parent / f"{name}.flac", words)
            for file in sorted(folder.glob("*/*.trans.txt"))
            for name, *words in map(str.split, file.read_text().splitlines())
        ]
        yield [(read_audio(audio)[0], words) for audio, words in rows[:utterances]]


def _other_words(data):
    """Running text of other books."""
    files = sorted(data.glob("librispeech/train-clean-5/*/*/*.trans.txt"))[:8]
    return [word for f in files for line in f.read_text().splitlines() for word in line.split()[1:]]


def edited(utterances, other_words, random):
    """Make one edit in every few utterances.

    Returns the utterances' numbers as heard; the text as (word, utterance, position), where a word
    that is not spoken has no utterance; and each edit as (kind, utterances, added words' numbers).
    """
    heard, text, edits = [], [], []
    kinds = np.resize(random.permutation(EDITS), len(utterances))
    for first, kind in zip(range(0, len(utterances), UTTERANCES_PER_EDIT), kinds, strict=False):
        group = list(range(len(utterances))[first : first + UTTERANCES_PER_EDIT])
        lines = [[(w, u, i) for i, w in enumerate(utterances[u][1])] for u in group]
        if len(group) == UTTERANCES_PER_EDIT:
            size, at = random.integers(3, 9), len(lines[2]) // 3
            foreign = [(w, None, None) for w in other_words[random.integers(5000) :][:200]]
            touched = group[2 : 3 + (kind == "swapped")]
            if kind == "unread":
                del group[2]
                lines[2] = [(word, None, None) for word, *_ in lines[2]]
            elif kind == "swapped":
                group[2:4] = group[3], group[2]
            elif kind == "phrase_added":
                lines[2][at:at] = foreign[:size]
            elif kind == "phrase_dropped":
                del lines[2][at : at + size]
            else:
                lines[2] = foreign[: len(lines[2])] if kind == "replaced" else []
            start = len(text) + len(lines[0]) + len(lines[1])
            edits.append((kind, touched, range(start, start + len(lines[2]))))
        heard += group
        text += [entry for line in lines for entry in line]
    return heard, text, edits


def _count_joined(aligner, utterances, truths, heard, text, edits):
    """Align the joined utterances, and count what is wrong against their own alignments."""
    lengths = [len(utterances[u][0]) / RATE for u in heard]
    ends = dict(zip(heard, np.cumsum(lengths), strict=True))
    starts = {u: ends[u] - length for u, length in zip(heard, lengths, strict=True)}
    audio = np.concatenate([utterances[u][0] for u in heard])
    result = aligner.align(audio, [word for word, *_ in text], RATE)
    marked = {i for m in result.mismatches for i in range(m.first_word, m.end_word)}
    swapped = {u for kind, touched, _ in edits if kind == "swapped" for u in touched}
    counts = Counter(words=len(text), edits=len(edits), minutes=len(audio) / RATE / 60)
    for i, (word, (_, u, position)) in enumerate(zip(result.transcript, text, strict=True)):
        true, error = None if u is None else truths[u].transcript[position], np.inf
        if true and true.start is not None and word.start is not None:
            errors = abs(np.subtract((word.start, word.end), (true.start, true.end)) - starts[u])
            error = errors.max()
            counts["near"] += (errors <= 0.05).mean()
        counts["off_unmarked"] += error > TOLERANCE_SECONDS and i not in marked
        unflagged = i not in marked and word.confidence >= LOW_CONFIDENCE
        counts["off_confident"] += error > TOLERANCE_SECONDS and unflagged
        counts["spoken"] += u is not None
        counts["placed"] += error <= TOLERANCE_SECONDS
        counts["good_marked"] += u is not None and u not in swapped and i in marked
    for _, touched, words in edits:
        spans = [(starts[u], ends[u]) for u in touched if u in starts]
        counts["edits_marked"] += bool(marked & set(words)) or any(
            m.start < end and start < m.end for m in result.mismatches for start, end in spans
        )
    counts["marks"] = len(result.mismatches)
    return counts


def long_recordings(model, data, split):
    """Measure joined chapters with the right transcript, and with one edit in five utterances."""
    aligner, random, totals = ForcedAligner(model), np.random.default_rng(0), defaultdict(Counter)
    foreign = _other_words(data)
    for utterances in speakers(data, split, 30):
        truths = aligner.align_speaker(utterances, RATE)
        text = [(w, u, i) for u, (_, words) in enumerate(utterances) for i, w in enumerate(words)]
        cases = {"right": (range(len(utterances)), text, [])}
        cases["edited"] = edited(utterances, foreign, random)
        for name, case in cases.items():
            totals[name].update(_count_joined(aligner, utterances, truths, *case))
    for name, counts in totals.items():
        shown = ["minutes", "words", "off_unmarked", "off_confident", "good_marked", "marks"]
        shown += ["edits", "edits_marked"] * (name == "edited")
        yield from ((f"joined_{name}", measure, counts[measure]) for measure in shown)
        for measure in ("placed", "near"):
            yield f"joined_{name}", measure, 100 * counts[measure] / counts["spoken"]


def _with_word_error(kind, words, vocabulary, random):
    """Return the words with one error, and the numbers of the words that should show it."""
    at, other = random.integers(1, len(words) - 1), words[0]
    while other in words:
        other = random.choice(vocabulary)
    before, after = words[:at], words[at + 1 :]
    return {
        "replaced": ([*before, other, *after], [at]),
        "unspoken": ([*before, other, *words[at:]], [at]),
        "exchanged": ([*before, after[0], words[at], *after[1:]], [at, at + 1]),
        "omitted": ([*before, *after], [at - 1, at]),
    }[kind]


def confidence(model, data, split):
    """Measure how well the confidence tells single wrong words from those of right transcripts.

    An error between two words takes their lower confidence, and is compared with right pairs.
    """
    aligner, random = ForcedAligner(model), np.random.default_rng(0)
    right, wrong = defaultdict(list), defaultdict(list)
    for utterances in speakers(data, split, 15):
        utterances = [(samples, words) for samples, words in utterances if len(words) > 3]
        vocabulary = [word for _, words in utterances for word in words]
        for result in aligner.align_speaker(utterances, RATE):
            values = [word.confidence for word in result.transcript]
            right[1] += values
            right[2] += np.minimum(values[1:], values[:-1]).tolist()
        for kind in ("replaced", "unspoken", "exchanged", "omitted"):
            changes = [_with_word_error(kind, w, vocabulary, random) for _, w in utterances]
            pairs = [(u[0], words) for u, (words, _) in zip(utterances, changes, strict=True)]
            for result, (_, at) in zip(aligner.align_speaker(pairs, RATE), changes, strict=True):
                wrong[kind, len(at)].append(min(result.transcript[i].confidence for i in at))
    for (kind, size), values in wrong.items():
        area = mannwhitneyu(right[size], values).statistic / len(right[size]) / len(values)
        yield f"word_{kind}", "cases", len(values)
        yield f"word_{kind}", "auc", area
        yield f"word_{kind}", "found", 100 * np.mean(np.less(values, LOW_CONFIDENCE))
        yield f"word_{kind}", "false_alarms", 100 * np.mean(np.less(right[size], LOW_CONFIDENCE))


def _noises(data, split):
    """The first or second half of each recorded noise, and synthetic sounds of another seed."""
    sounds = synthetic_sounds(0 if split == "dev" else 10, 10)
    for file in walk(data / "noise"):
        samples = resample(*read_audio(file), RATE)
        sounds[file.stem] = np.array_split(samples, 2)[split != "dev"][: 10 * RATE]
    return sounds


def no_speech(model, data, split):
    """Count the sounds in which words are found without a warning, and false alarms in speech."""
    recognizer, sounds, counts = load_recognizer(model), _noises(data, split), Counter()
    aligner = ForcedAligner(recognizer)
    for samples in sounds.values():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", NoSpeechWarning)
            words = recognizer.transcribe(samples, RATE)
        counts["sounds"] += 1
        counts["with_words"] += bool(words)
        counts["transcribe_unwarned"] += bool(words) and not caught
        counts["align_unwarned"] += not aligner.align(samples, "it is a fine day", RATE).warnings
    yield from (("no_speech", measure, count) for measure, count in counts.items())
    noises, counts = list(sounds.values()), Counter()
    for utterances in speakers(data, split, len(noises)):
        noisy = []
        for (samples, words), noise in zip(utterances, noises, strict=False):
            noise = np.resize(noise, len(samples))
            noisy.append((samples + noise * samples.std() / noise.std() / 10**0.5, words))
        for (samples, _), result in zip(noisy, aligner.align_speaker(noisy, RATE), strict=True):
            middles = [(word.start + word.end) / 2 for word in result.words]
            spans = nonspeech_spans(samples, RATE)
            counts["utterances"] += 1
            counts["taken_for_noise"] += any(a <= t <= b for a, b in spans for t in middles)
            counts["align_no_speech"] += any(m.kind == "no speech" for m in result.mismatches)
            counts["align_marked"] += bool(result.mismatches)
    yield from (("speech_at_10_db", measure, count) for measure, count in counts.items())


def hour(model, data, split):
    """Measure `hmmlab align` on an hour in one file, whose transcript has edits."""
    utterances, seconds = [], 0
    for utterance in (u for own in speakers(data, split) for u in own):
        utterances.append(utterance)
        if (seconds := seconds + len(utterance[0]) / RATE) > 3750:  # some are left unread
            break
    heard, text, _ = edited(utterances, _other_words(data), np.random.default_rng(0))
    with tempfile.TemporaryDirectory() as folder:
        (corpus := Path(folder, "in")).mkdir()
        audio = np.concatenate([utterances[u][0] for u in heard])
        soundfile.write(corpus / "hour.wav", audio, RATE)
        (corpus / "hour.txt").write_text(" ".join(word for word, *_ in text))
        # A child's peak starts at its parent's size, so a small process starts the command.
        command = sys.executable, "-m", "hmmlab.pipeline.cli", "align", model, corpus, "-o", folder
        usage = subprocess.check_output([sys.executable, "-c", _USAGE, *command], text=True)
    kilobytes, seconds = map(float, usage.split())
    yield "hour", "minutes", len(audio) / RATE / 60
    yield "hour", "peak_mb", kilobytes * 1024 / 1e6
    yield "hour", "cpu_seconds", seconds


_USAGE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_maxrss, usage.ru_utime + usage.ru_stime)"""
GROUPS = {group.__name__: group for group in (long_recordings, confidence, no_speech, hour)}


def main():
    """Run the groups that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("groups", nargs="*", default=list(GROUPS), help=", ".join(GROUPS))
    parser.add_argument("--split", choices=["dev", "test"], default="test")
    parser.add_argument("--write", action="store_true", help="put the results into docs/")
    options = parser.parse_args()
    data = Path(os.environ.get("HMMLAB_DATA", "~/.cache/hmmlab/data")).expanduser()
    for group in options.groups:
        for result in GROUPS[group](options.model, data, options.split):
            print(row := Measurement("librispeech", *result), flush=True)
            if options.write:
                row.save()


if __name__ == "__main__":
    main()

"""Runs an hmmlab command on one worker, and records the time that other workers could have taken.

    python -m benchmarks.shard_seconds FILE run workers=1 ...

Every shard is handed over as if to another worker, through files, but is then computed in this
process. FILE gets the wall-clock seconds inside these tasks, as JSON, by the key of their stage.
Writing their arguments and reading their results stay outside, as does a pass of a single shard.
Under the key HASHING are those of reading and hashing the corpus's files, which the planner divides
among one thread for each worker.
"""

import json
import pickle
import sys
import time
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.execution.threads import use_one_thread

HASHING = "hashing the corpus's files"


@contextmanager
def timed_hashing(seconds):
    """Add the time of hashing files to a counter."""
    from hmmlab.pipeline.graph import content

    def timed(*arguments):
        started = time.perf_counter()
        digest = original(*arguments)
        seconds[HASHING] += time.perf_counter() - started
        return digest

    original, content.sha256_of_file = content.sha256_of_file, timed
    try:
        yield
    finally:
        content.sha256_of_file = original


@contextmanager
def timed_shards():
    """Yield a counter of the seconds in shard tasks, by the key of their stage."""
    from hmmlab.pipeline.execution.shards import shard_queue

    seconds = Counter()

    @contextmanager
    def queue(tasks):
        def wait_for(number, _):
            task = pickle.loads(pickle.dumps(tasks[number]))
            started = time.perf_counter()
            task()
            if task.result.exists():  # else the stage's own process has to compute it
                seconds[task.folder.parent.stem] += time.perf_counter() - started

        yield wait_for

    token = shard_queue.set(queue)
    try:
        yield seconds
    finally:
        shard_queue.reset(token)


if __name__ == "__main__":
    use_one_thread()  # before NumPy is imported
    with timed_shards() as seconds, timed_hashing(seconds):
        status = main(sys.argv[2:])
    Path(sys.argv[1]).write_text(json.dumps(seconds))
    sys.exit(status)

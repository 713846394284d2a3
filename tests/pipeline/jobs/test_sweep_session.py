import multiprocessing

from hmmlab.pipeline import load_run, load_sweep
from hmmlab.pipeline.cli.main import main
from hmmlab.pipeline.execution.executors import Processes
from hmmlab.pipeline.graph import plan

from .test_unchanged_run import COMMAND, first  # noqa: F401


def test_jobs_share_their_corpus_and_their_worker_until_one_fails(first, monkeypatch):  # noqa: F811
    others = set(multiprocessing.active_children())  # joblib keeps those of earlier tests
    reads, starts, read, start = [], [], plan.read_source, Processes._start
    monkeypatch.setattr(plan, "read_source", lambda s, m: reads.append(s.name) or read(s, m))
    monkeypatch.setattr(Processes, "_start", lambda self: starts.append(self) or start(self))
    assert main(["run", *COMMAND, "-m", "+graph.grammar.params.lm_scale=2,3,-1,4"]) == 1
    assert (reads.count("corpus[task=main]"), len(starts)) == (2, 2)
    assert set(multiprocessing.active_children()) <= others
    job = load_sweep(load_run().record.sweep).runs[1]
    assert main(["run", *COMMAND, "+graph.grammar.params.lm_scale=3"]) == 0
    assert load_run().record.graph == job.record.graph

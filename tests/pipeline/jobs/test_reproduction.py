import pytest

from hmmlab.pipeline.jobs.planning import new_planner
from hmmlab.pipeline.jobs.reproduction import _demo_job
from hmmlab.pipeline.storage.workspace import Workspace


@pytest.mark.parametrize("name", ["kurimo", "potamianos"])
def test_publishing_plans_only_the_demo_figures_of_an_experiment_made_by_recipes(name, tmp_path):
    workspace = Workspace(tmp_path)
    job = _demo_job(name, ["data=open"], None, new_planner(workspace), workspace)
    assert len([output for output, items in job.record.outputs.items() if items]) == 1
    assert not [step for step in job.plan.distinct if step.stage.function.__name__ == "decode"]

"""The `Run` and `Sweep` that the Python API returns. They load their results on first use."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ...reports.claims.verdicts import claims_table
from ...reports.pages.contents import Contents
from ...reports.results.files import result_groups, results_table
from ...reports.results.items import Item, Results
from ...reports.results.named_test_sets import named_set_groups, named_set_totals
from ...reports.results.selection import Outputs
from ...reports.results.selection_metric import DEV_ERRORS
from ..storage.records import RunRecord
from ..storage.workspace import Workspace
from .node_values import node_value
from .past_runs import folder_of, needing_store, report_again
from .saved.loading import load_available, reportable
from .saved.outputs import named_models
from .saved.trust import function_names
from .sweep_results import SweepResult


@dataclass(frozen=True, repr=False)
class Run:
    """A run of one experiment, with its results as data frames.

    The values come from the store, so they hold even after another run has taken `folder`. Where
    the store lacks them, they come from the folder.
    """

    record: RunRecord
    folder: Path
    workspace: Workspace

    def __repr__(self) -> str:
        return f"<Run {self.id}: {self.record.status}, in {self.folder}>"

    @property
    def id(self) -> str:
        """The run's id in the workspace."""
        return self.record.id

    @property
    def config(self) -> dict[str, Any]:
        """The run's resolved configuration."""
        return self.record.config

    @property
    def notes(self) -> list[str]:
        """The notes that the report shows."""
        return self.record.notes

    @cached_property
    def results(self) -> pd.DataFrame:
        """The test results, as in results.csv."""
        return results_table(result_groups(self._outputs))

    @cached_property
    def dev_results(self) -> pd.DataFrame:
        """The dev results, as in dev_results.csv."""
        return results_table(result_groups(self._outputs, DEV_ERRORS))

    @cached_property
    def test_set_results(self) -> pd.DataFrame:
        """The results on the named test sets, as in test_set_results.csv."""
        return named_set_totals(named_set_groups(self._outputs))

    @cached_property
    def claims(self) -> pd.DataFrame:
        """The claims and their verdicts, as in claims.csv."""
        shown = reportable(self.record, self.workspace, self._loaded[1], quiet=True)
        contents = Contents.of(self._results, shown.report_spec)
        contents.add_claims()
        contents.raise_errors()
        return claims_table(contents.claims)

    @cached_property
    def history(self) -> pd.DataFrame:
        """The training history, with a row for each epoch of each system."""
        return self.table("history") if "history" in self.outputs else pd.DataFrame()

    @cached_property
    def models(self) -> dict[str, Any]:
        """The models, by the names of their files in models/."""
        self._require("models")
        models = named_models(self._results)
        if not (self.record.is_own or self.record.trusted):  # the kernels check no index
            from ...stages.decoding.recognizer import Recognizer
            from ...stages.validation import validate

            for model in (model for model in models.values() if isinstance(model, Recognizer)):
                validate(model)
        return models

    @cached_property
    def stages(self) -> pd.DataFrame:
        """Each stage's key, status and time, as in stages.csv."""
        return pd.DataFrame(self.record.stages)

    @property
    def outputs(self) -> dict[str, list[Item]]:
        """All the experiment's outputs, as items with `labels` and a `value`."""
        return self._results.outputs

    def table(self, output: str = "errors") -> pd.DataFrame:
        """Stack an output's items into one table, with their labels as columns."""
        self._require(output)
        return self._results.table(output)

    def value(self, reference: str) -> Any:
        """Return any node's result, by a reference such as `trained[fold=0].history`.

        One that the store lacks is computed, unless its code or data have changed since the run.
        """
        return node_value(self.record, reference, self.workspace)

    def report(self, section: Mapping[str, Any] | None = None, output: str | Path = "") -> Path:
        """Write the report again, as `hmmlab report` does, and return its page.

        `section` takes the place of the run's `report:` section.
        """
        run_folder = folder_of(self.record, None, self.workspace)
        folder = Path(output).expanduser().absolute() if output else None
        record = replace(self.record, requested=tuple(function_names(section)))
        folder = report_again(record, run_folder, self.workspace, folder, section)
        return folder / "report.html"

    def _require(self, output: str) -> None:
        if cause := self._loaded[1].get(output):
            raise ValueError(f"cannot load {output}: {cause.replace('--trust', 'trust=True')}")

    @cached_property
    def _loaded(self) -> tuple[Results, dict[str, str]]:
        with needing_store():
            return load_available(self.record, self.workspace)

    @property
    def _results(self) -> Results:
        return self._loaded[0]

    @cached_property
    def _outputs(self) -> Outputs:
        return Outputs(self._results)


@dataclass(frozen=True, repr=False)
class Sweep:
    """A sweep's jobs and their results.

    `results` is the data frame of sweep.csv, and `runs` are by its column `job`. `claims` is that
    of the sweep's claims.csv.

    `chosen` has the lowest dev error; it is None if no job has one.
    """

    id: str
    folder: Path
    results: pd.DataFrame
    runs: dict[int, Run]
    chosen: Run | None
    claims: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return f"<Sweep {self.id}, in {self.folder}>\n{self.results}"

    @classmethod
    def of(cls, ended: SweepResult) -> "Sweep":
        """Wrap a sweep that has ended with at least one job run."""
        assert ended.folder and ended.table
        runs = {
            number: Run(record, folder_of(record, None, ended.workspace), ended.workspace)
            for number, record in ended.records.items()
        }
        results = ended.table.data.copy()
        for column in results.columns[1 : results.columns.get_loc(f"dev_{ended.measure}")]:
            numbers = pd.to_numeric(results[column], errors="coerce")
            results[column] = numbers if numbers.notna().all() else results[column]
        chosen = None if ended.chosen is None else runs[ended.chosen]
        return cls(ended.id, ended.folder, results, runs, chosen, ended.claims)

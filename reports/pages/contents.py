"""Computes the claims, tables and figures that a report shows."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ..claims.dev_choice import with_dev_choices
from ..claims.verdicts import Claim, judge, with_holm
from ..escaping import file_name
from ..names import Names, as_list, task_labels, with_corpus_names
from ..results.error_measures import result_measures
from ..results.items import Results
from ..results.named_test_sets import TEST_SET_ERRORS, named_set_notes, named_set_table
from ..results.output_table import RESULT_KEYS, MissingColumn
from ..results.partial import fitted, is_deselected, is_study, selections
from ..results.selection import Entry, Outputs
from ..results.selection_metric import DEV_ERRORS
from ..spec import check_report_spec, entries, find_function
from ..tables.corpora import outcomes_by_corpus
from ..tables.pivots import pivot_table
from ..tables.table import Table, plain_table

BY_CORPUS = "claims_by_corpus"
_MAX_DEV_COLUMNS = 6
_STUDIES = "With studies=false, the side studies are left out"
_LACKING = "Left out, as this run lacks the results that they need"


@dataclass(frozen=True)
class ReportItem:
    """A report's table or figure. `name` is its key in the YAML, and `stem` names its files.

    `paper_order` is its position among the paper's own tables and figures, if it is one of them.
    """

    name: str
    stem: str
    title: str
    caption: str
    table: Table | None = None
    image: Path | None = None
    paper_order: int | None = None

    @property
    def anchor(self) -> str:
        """Its id in the page."""
        return f"{'table' if self.table else 'figure'}-{self.stem}"


@dataclass
class Contents:
    """A report's claims, tables and figures, filled in one by one.

    `left_out` holds notes on the entries that the run cannot have, and `entry_errors` the messages
    of those that failed. `key` is where the section stands in the configuration.
    """

    outputs: Outputs
    spec: Mapping[str, Any]
    claims: list[Claim] = field(default_factory=list)
    tables: list[ReportItem] = field(default_factory=list)
    figures: list[ReportItem] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    entry_errors: list[str] = field(default_factory=list)
    _omitted: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    key: str = "report"

    @classmethod
    def of(cls, results: Results, spec: Mapping[str, Any]) -> "Contents":
        """Check the `report:` section, and start its report without any items."""
        check_report_spec(spec, results.outputs)
        corpora = Outputs(results).corpus_names()
        spec = with_corpus_names(spec, corpora)
        return cls(Outputs(results, Names({"task": task_labels(corpora)}).extended(spec)), spec)

    @property
    def title(self) -> str:
        """The report's title, or else the experiment's name."""
        return self.spec.get("title") or self.outputs.results.name

    @property
    def departures(self) -> list[str]:
        """The ways in which the experiment departs from its paper."""
        return [text for text in as_list(self.spec.get("departures")) if text]

    @property
    def notes(self) -> list[str]:
        """The run's notes, and those on entries that are left out."""
        notes = [*self.outputs.results.notes, *self.left_out, *self.omission_notes()]
        notes += named_set_notes(self.outputs)
        return list(dict.fromkeys(notes))

    def omission_notes(self) -> list[str]:
        """Name the side studies that are left out, and the entries whose results the run lacks."""
        notes = []
        for reason, sections in self._omitted.items():
            lists = (
                f"the {section if names[1:] else section[:-1]} {', '.join(names)}"
                for section, names in sorted(sections.items(), reverse=True)
            )
            notes.append(f"{reason}: {'; '.join(lists)}.")
        if self.claims and self._deselected_claims():
            notes.append(
                "The claims that are left out still count in the corrections for multiple "
                "comparisons, as tests that found nothing."
            )
        return notes

    def sections(
        self, place: Literal["before claims", "with claims", "after claims", "appendix"]
    ) -> list[tuple[str, list[ReportItem]]]:
        """List the headings and the items that stand at one place in the page.

        A report that has the paper's own tables and figures opens with them, and puts the others
        into an appendix.
        """
        own = [item for item in self.tables + self.figures if item.paper_order]
        if place == "before claims":
            own.sort(key=lambda item: item.paper_order or 0)
            return [("The paper's tables and figures", own)] if own else []
        by_corpus = [item for item in self.tables if item.name == BY_CORPUS]
        if place == "with claims":
            return [("", by_corpus)] if by_corpus else []
        if bool(own) != (place == "appendix"):
            return []
        sections = []
        for name, items in {"tables": self.tables, "figures": self.figures}.items():
            if others := [
                item for item in items if not item.paper_order and item.name != BY_CORPUS
            ]:
                sections.append((f"Appendix: further {name}" if own else name.capitalize(), others))
        return sections

    def referenced_items(self, claim: Claim) -> list[ReportItem]:
        """List the tables and figures that a claim's `see` names."""
        names = as_list(claim.entry.get("see"))
        return [item for item in self.tables + self.figures if item.name in names]

    def add_claims(self) -> None:
        """Judge the claims."""
        claims, has_paper = [], bool(self.spec.get("paper"))
        defaults: dict[str, Any] = {"origin": "paper" if has_paper else "ours"}
        defaults |= {key: self.spec[key] for key in ["smallest_effect"] if self.spec.get(key)}
        wanted = list(self.applicable("claims"))
        deselected = self._deselected_claims()
        if self.spec.get("family_wise"):
            defaults["family"] = len(wanted) + len(deselected)
        for name, entry in wanted:
            with self._collecting_error("claims", name, entry):
                chosen = with_dev_choices(entry, self.outputs)
                claim = judge(name, defaults | dict(chosen), self.outputs.rows(entry))
                claims.append(replace(claim, beside_a_paper=has_paper))
        self.claims = with_holm(claims, sum(not entry.get("exact") for entry in deselected))

    def add_tables(self) -> None:
        """Build the tables, or a default one, and those of named test sets and dev errors."""
        wanted = list(self.applicable("tables"))
        if not wanted and self.outputs.has("errors"):
            rows = [*RESULT_KEYS, *self.outputs.source("errors").variant_axes]
            wanted = [
                ("results", {"title": "Test results", "rows": rows} | self._measures("errors"))
            ]
        named_sets = named_set_table(self.outputs)
        if named_sets and TEST_SET_ERRORS not in (self.spec.get("tables") or {}):
            wanted.append((TEST_SET_ERRORS, named_sets))
        if self.outputs.has(DEV_ERRORS) and DEV_ERRORS not in (self.spec.get("tables") or {}):
            wanted.append((DEV_ERRORS, self._dev_table()))
        for name, entry in wanted:
            self.add_table(name, entry)
        if BY_CORPUS not in (self.spec.get("tables") or {}) and (
            table := outcomes_by_corpus(
                self.claims, self.outputs, as_list(self.spec.get("also_on"))
            )
        ):
            entry = {"title": "The claims on each corpus"}
            self.tables.append(_item(BY_CORPUS, BY_CORPUS, entry, table.remarks, table=table))

    def add_table(self, name: str, entry: Entry) -> None:
        """Build one table."""
        stem = file_name(name, {item.stem.casefold() for item in self.tables})
        with self._collecting_error("tables", name, entry):
            table = self._table(entry)
            self.tables.append(_item(name, stem, entry, table.remarks, table=table))

    def add_figure(
        self, name: str, entry: Entry, folder: Path, suffixes: list[str], outputs: Outputs
    ) -> None:
        """Draw a figure, and save it in `folder` under each suffix."""
        from ..figures.drawing import write_figure

        stem = file_name(name, {item.stem.casefold() for item in self.figures})
        with self._collecting_error("figures", name, entry):
            remarks = write_figure(entry, outputs, [folder / (stem + each) for each in suffixes])
            self.figures.append(_item(name, stem, entry, remarks, image=folder / f"{stem}.png"))

    def applicable(self, section: str) -> Iterator[tuple[str, Entry]]:
        """Yield the entries of a section that this run can show, and note the others."""
        for name, entry in entries(self.spec, section).items():
            if self._is_dropped_study(entry):
                self._omit(_STUDIES, section, name)
            elif (with_tasks := self.outputs.for_this_run(entry)) is None:
                tasks = " or ".join(map(str, as_list(entry["where"]["task"])))
                self.left_out.append(
                    f"The {section[:-1]} '{name}' is left out: this run has no task '{tasks}'."
                )
            elif (kept := fitted(section, with_tasks, self.outputs)) is None:
                self._omit(_LACKING, section, name)
            else:
                yield name, kept

    def raise_errors(self) -> None:
        """Raise one ValueError for all the entries that failed, if any did."""
        if self.entry_errors:
            raise ValueError("\n".join(self.entry_errors))

    def _is_dropped_study(self, entry: Entry) -> bool:
        return not self.outputs.results.studies and is_study(entry, self.spec)

    def _deselected_claims(self) -> list[Entry]:
        """Those that a run of all systems and studies would judge too."""
        claims = filter(None, map(self.outputs.for_this_run, entries(self.spec, "claims").values()))
        return [c for c in claims if self._is_dropped_study(c) or is_deselected(c, self.outputs)]

    def _omit(self, reason: str, section: str, name: str) -> None:
        self._omitted.setdefault(reason, {}).setdefault(section, []).append(name)

    @contextmanager
    def _collecting_error(self, section: str, name: str, entry: Entry) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            # Only the tables of the omitted items could tell which columns they have.
            read = (output for output, _ in selections(section, entry))
            omitted = (item for output in read for item in self.outputs.omitted(output))
            if isinstance(error, MissingColumn) and any(item.cause != "corpus" for item in omitted):
                self._omit(_LACKING, section, f"{name} ({str(error).partition(';')[0]})")
            else:
                self.entry_errors.append(f"{self.key}.{section}.{name}: {error}")

    def _dev_table(self) -> Entry:
        conditions = self.outputs.rows({"from": DEV_ERRORS}).keys("condition")
        measures = self._measures(DEV_ERRORS)
        caption = (
            "These models were not trained on the dev speech that they decode, "
            "but their LM scale and insertion penalty may have been tuned on it."
        )
        return {
            "title": "Dev errors",
            "caption": caption * ("error_rate" in measures.get("measure", ["error_rate"])),
            "from": DEV_ERRORS,
            "rows": ["corpus", "system", *self.outputs.source(DEV_ERRORS).variant_axes],
            "columns": ["condition"] if 1 < len(conditions) <= _MAX_DEV_COLUMNS else [],
        } | measures

    def _measures(self, output: str) -> dict[str, Any]:
        """A default table shows every measure of results.csv."""
        names = [measure.name for measure in result_measures(self.outputs.source(output).frame)]
        return {"measure": names} if names else {}

    def _table(self, entry: Entry) -> Table:
        if "table" in entry:
            function = find_function(entry["table"])
            frame = function(self.outputs.data(entry), **entry.get("params", {}))
            if not isinstance(frame, pd.DataFrame):
                raise ValueError(f"'{entry['table']}' must return a data frame")
            frame = frame.reset_index(drop=not any(frame.index.names))
        elif entry.get("kind") == "plain":
            rows = self.outputs.rows(entry)
            columns = as_list(entry.get("show")) or rows.source.stored_columns
            frame = pd.DataFrame({column: rows.values(str(column)) for column in columns})
        else:
            return pivot_table(entry, self.outputs)
        return plain_table(frame, self.outputs.names.extended(entry), entry.get("digits"))


def _item(name: str, stem: str, entry: Entry, remarks: list[str], **content: Any) -> ReportItem:
    title = entry.get("title") or name.replace("_", " ").capitalize()
    caption = " ".join([entry.get("caption", ""), *remarks]).strip()
    return ReportItem(name, stem, title, caption, **content, paper_order=entry.get("paper_order"))

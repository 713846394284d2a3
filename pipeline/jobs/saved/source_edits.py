"""Finds the edits that were made to a folder's saved YAML and modules after the run."""

from collections.abc import Iterator, Mapping

from ...storage.files import digest_of, inside
from ...storage.records import RunRecord
from ...storage.workspace import Workspace
from .sources import SOURCE_FOLDER, read_sources, unedited_sources


def present_sources(record: RunRecord, workspace: Workspace) -> dict[str, bytes]:
    """Read the run's YAML and modules as they are, with those that were added to its folder."""
    saved = read_sources(record, workspace).items()
    files = {name: content for name, content in saved if name.startswith(f"{SOURCE_FOLDER}/")}
    if not (record.location and record.sources):
        return files
    for file in sorted((record.location / SOURCE_FOLDER).rglob("*")):
        name = file.relative_to(record.location).as_posix()
        is_source = file.suffix in (".py", ".yaml") and "/." not in name and file.is_file()
        if is_source and name not in files:
            files[name] = inside(record.location, name, record.trusted).read_bytes()
    return files


def source_edits(record: RunRecord, present: Mapping[str, bytes]) -> Iterator[tuple[str, str]]:
    """Yield each file that is not as the run had it, with `edited`, `added` or `removed`."""
    for name in sorted({*present, *record.sources}):
        if name not in record.sources:
            yield name, "added"
        elif name in present and digest_of(present[name]) != record.sources[name]:
            yield name, "edited"
        elif name not in present and name.startswith(f"{SOURCE_FOLDER}/"):
            yield name, "removed"


def known_versions(record: RunRecord, workspace: Workspace) -> dict[str, bytes]:
    """Return each version of the run's saved files that can be found, by its digest."""
    contents = [*read_sources(record, workspace).values(), *unedited_sources(record, workspace)]
    return {digest_of(content): content for content in contents}

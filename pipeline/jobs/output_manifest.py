"""Lists the files that hmmlab wrote in an output folder, so that old ones never pass for new."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..storage.files import read_memo, write_memo
from ..storage.records import RECORD_FILE, is_alive, pruning_lock, read_record
from ..storage.workspace import Workspace, file_name

CONFIG_FILE, STAGES_FILE, FAILURES_FILE = "config.yaml", "stages.csv", "failures.log"
INDEX_FILES = ("index.html", "index.md", "claims.csv")
STUDY_FOLDER = "study"

_MLFLOW_PAGE = "mlflow.html"  # the uploader writes it, at any time
_MANIFEST_FILE = ".generated.json"
_COMPARISON_FILES = (
    *("tables/comparison.csv", "tables/comparison.md", "tables/comparison.tex", "claims.csv"),
    *("figures/comparison.png", "figures/comparison.pdf", "report.html", "report.md"),
)


def claim_folder(
    folder: Path,
    owner: str,
    workspace: Workspace,
    keep_jobs: bool = False,
    keep: Sequence[str] = (),
) -> None:
    """Delete what an earlier run, sweep or index wrote in the folder, and nothing else.

    `owner` is the id of the run or sweep that claims the folder. That sweep's own jobs stay, and so
    do the files in `keep`.
    """
    if file := next((path for path in (folder, *folder.parents) if path.is_file()), None):
        raise ValueError(f"cannot write to {folder}: {file} is a file")
    with pruning_lock(workspace):
        holder = owner_of(folder)
        if holder and holder != owner and is_alive(workspace, holder):
            raise ValueError(f"{holder} is still writing to {folder}: choose another output folder")
        for subfolder in () if keep_jobs else list(_subfolders(folder, owner)):
            _clear(subfolder)
            with suppress(OSError):
                subfolder.rmdir()
        _clear(folder, [*keep, *[_MLFLOW_PAGE] * (holder in ("", owner))])
        listed = [name for name in keep if name != RECORD_FILE]
        write_memo(folder / _MANIFEST_FILE, {"owner": owner, "files": listed})


def refuse_outward_links(folder: Path) -> None:
    """Refuse to write into someone else's folder if a link would lead the files elsewhere."""
    for link in filter(Path.is_symlink, folder.rglob("*")):
        if not link.resolve().is_relative_to(folder.resolve()):
            raise ValueError(f"{link} leads outside its folder: add --output DIR, or --trust")


def owner_of(folder: Path) -> str:
    """The id of the run, sweep or index that last claimed the folder, or else the empty string."""
    return str(read_memo(folder / _MANIFEST_FILE).get("owner", ""))


def generated_files(folder: Path) -> list[str]:
    """List the files that hmmlab wrote in the folder, relative to it."""
    return list(read_memo(folder / _MANIFEST_FILE).get("files", []))


def add_to_manifest(folder: Path, names: Iterable[str]) -> None:
    """Record that hmmlab writes these files in the folder."""
    manifest = read_memo(folder / _MANIFEST_FILE)
    files = list(dict.fromkeys([*manifest.get("files", []), *names]))
    write_memo(folder / _MANIFEST_FILE, manifest | {"files": files})


@contextmanager
def staging_folder(folder: Path) -> Iterator[Path]:
    """Yield a temporary folder, whose files are then moved to `folder` and put in its manifest."""
    with tempfile.TemporaryDirectory() as scratch:
        staged = Path(scratch)
        try:
            yield staged
        finally:  # after a mistake in one entry, the rest of a report is still of use
            names = [file.relative_to(staged) for file in staged.rglob("*") if file.is_file()]
            add_to_manifest(folder, (name.as_posix() for name in names))
            for name in names:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.move(staged / name, folder / name)


def _subfolders(folder: Path, owner: str) -> Iterator[Path]:
    """The folders of another sweep's jobs, and of an index's experiments."""
    is_index = INDEX_FILES[0] in generated_files(folder) or _holds_unlisted(folder, INDEX_FILES)
    for file in folder.glob(f"*/{RECORD_FILE}"):
        with suppress(ValueError, OSError):
            record, name = read_record(file), file.parent.name
            is_job = name.isdigit() and record.sweep not in ("", owner)
            if is_job or (is_index and name == file_name(record.name)):
                yield file.parent


def _clear(folder: Path, keep: Sequence[str] = ()) -> None:
    names = [*generated_files(folder), _MANIFEST_FILE]
    names += [_MLFLOW_PAGE] if owner_of(folder) else []
    with suppress(ValueError, OSError):
        read_record(folder / RECORD_FILE)
        names += [CONFIG_FILE, STAGES_FILE, FAILURES_FILE, RECORD_FILE]
    for unlisted in (INDEX_FILES, _COMPARISON_FILES):
        names += unlisted if _holds_unlisted(folder, unlisted) else ()
    root = folder.resolve()
    for file in (root / name for name in names if name not in keep):
        if file.resolve().is_relative_to(root) and file.is_file():
            file.unlink()
            for parent in file.parents[: len(file.parents) - len(root.parents) - 1]:
                with suppress(OSError):
                    parent.rmdir()


def _holds_unlisted(folder: Path, names: Sequence[str]) -> bool:
    """Format 1 kept no manifest of an index's or a comparison's files."""
    if (folder / _MANIFEST_FILE).exists() or not all((folder / name).is_file() for name in names):
        return False
    return b"claim,paper_baseline,paper_system," in (folder / "claims.csv").read_bytes()[:100]

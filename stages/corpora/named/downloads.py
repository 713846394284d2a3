"""Finds the open corpora, or downloads and verifies them."""

import hashlib
import re
import shutil
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import IO

from ..media.audio import read_audio
from .catalog import CATALOG, Download, FileGroup, OpenCorpus
from .transfer import download_file

_MAX_UNPACKED_BYTES = 2**32


def is_present(name: str, path: Path) -> bool:
    """Tell quickly whether `path` has the corpus's layout. `verify_corpus` checks the content."""
    return not _missing(_entry(name), path)


def verify_corpus(name: str, path: Path) -> None:
    """Raise a ValueError unless `path` holds exactly the published corpus."""
    if errors := _verify_groups(name, path):
        raise ValueError(f"{path} is not the published {name}: {'; '.join(errors.values())}")


def ensure_corpus(name: str, path: Path, download: bool = True) -> None:
    """Download an open corpus unless it is at `path`.

    The folder appears whole and verified, or not at all. If the corpus is there, nothing is written
    or contacted.
    """
    corpus = _entry(name)
    if is_present(name, path):
        return
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        if missing := _missing(corpus, path):  # unless another job has just finished it
            cause = f"it lacks {', '.join(missing)}; remove it to have it downloaded again"
            raise FileNotFoundError(_advice(name, path, cause))
        return
    if not download:
        raise FileNotFoundError(_advice(name, path, "downloading is turned off"))
    try:
        _install(name, path.resolve())
    except (OSError, ValueError) as error:
        raise OSError(_advice(name, path, f"downloading it failed: {error}")) from error


def count_notes(name: str, recordings: int) -> tuple[str, ...]:
    """Return a note for the report if this is not the published number of recordings."""
    groups = _entry(name).groups
    published = sum(group.count for group in groups if group.suffixes == groups[0].suffixes)
    note = f"This copy of {name} has {recordings} recordings; the published one has {published}."
    return () if recordings == published else (note,)


def group_digest(group: FileGroup, folder: Path) -> str:
    """Compute the digest of a group's files, which is `group.digest` if they are right."""
    digest = hashlib.sha256()
    for name, file in sorted(
        (file.relative_to(folder).with_suffix("").as_posix(), file)
        for file in _files(group, folder)
    ):
        if group.compare != "file":
            digest.update(f"{name}\n".encode())
        if group.compare == "samples":
            samples, rate = read_audio(file)
            digest.update(f"{rate} {len(samples)}\n".encode() + samples.astype("<f4").tobytes())
        elif group.compare == "text":
            digest.update(b" ".join(file.read_bytes().split()))
        elif group.compare == "file":
            digest.update(file.read_bytes())
        elif group.compare == "git_blob":
            blob = b"blob %d\0" % file.stat().st_size + file.read_bytes()
            digest.update(hashlib.sha1(blob, usedforsecurity=False).hexdigest().encode())
    return digest.hexdigest()


def _entry(name: str) -> OpenCorpus:
    if name not in CATALOG:
        raise ValueError(f"'{name}' is not an open corpus; choose from {', '.join(CATALOG)}")
    return CATALOG[name]


def _verify_groups(name: str, path: Path) -> dict[FileGroup, str]:
    errors = {}
    for group in _entry(name).groups:
        files = list(_files(group, path))
        if len(files) != group.count:
            errors[group] = f"it has {len(files)} files {_describe(group)}, not {group.count}"
            continue
        with suppress(ValueError):  # audio that cannot be read
            if group_digest(group, path) == group.digest:
                continue
        errors[group] = f"the content of {_describe(group)} differs"
    return errors


def _files(group: FileGroup, folder: Path) -> Iterator[Path]:
    for suffix in group.suffixes:
        yield from (file for file in folder.glob(group.pattern + suffix) if file.name[0] != ".")


def _describe(group: FileGroup) -> str:
    return group.pattern + group.suffixes[0] + "".join(f" or {end}" for end in group.suffixes[1:])


def _missing(corpus: OpenCorpus, path: Path) -> list[str]:
    return [_describe(group) for group in corpus.groups if next(_files(group, path), None) is None]


def _advice(name: str, path: Path, cause: str) -> str:
    corpus = CATALOG[name]
    steps = [
        f"  save {source.url} as {path / source.name}" if source.name else f"  unpack {source.url}"
        for source in corpus.downloads
    ]
    if not all(source.name for source in corpus.downloads):
        steps += [f"  so that there is {path}/{_describe(group)}" for group in corpus.groups]
    remedy = f"Set HMMLAB_DATA to a folder that holds {name}/ or can be written to, or by hand:"
    return "\n".join([f"{name} is not in {path}, and {cause}", remedy, *steps])


def _install(name: str, path: Path) -> None:
    """A failure keeps what has arrived, except downloads that prove to be wrong."""
    with _download_lock(name, path):
        if is_present(name, path):
            return
        staging = path.with_name(f".{path.name}.partial")
        content = staging / name
        shutil.rmtree(content, ignore_errors=True)  # left by a job that was killed
        content.mkdir(parents=True)
        saved = {
            source: staging / hashlib.sha256(source.url.encode()).hexdigest()[:16]
            for source in CATALOG[name].downloads
        }
        try:
            files = {source: _fetch(source, file, content) for source, file in saved.items()}
            if errors := _verify_groups(name, content):
                wrong = {file for group in errors for file in _files(group, content)}
                bad_sources = [source for source in files if wrong.intersection(files[source])]
                for source in bad_sources or files:
                    saved[source].unlink()
                raise ValueError(f"it is not the published {name}: {'; '.join(errors.values())}")
            if path.exists():
                path.rmdir()
            content.rename(path)
        finally:
            shutil.rmtree(content, ignore_errors=True)
        shutil.rmtree(staging, ignore_errors=True)


def _download_lock(name: str, path: Path) -> AbstractContextManager:
    from filelock import FileLock, Timeout

    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path.with_name(f".{path.name}.lock"))
    try:
        return lock.acquire(timeout=0)
    except Timeout:
        print(f"Waiting for another job that is downloading {name}", file=sys.stderr, flush=True)
        return lock.acquire()


def _fetch(source: Download, saved: Path, folder: Path) -> list[Path]:
    """The files that the download gives."""
    if not saved.exists():
        print(f"Downloading {source.url}", file=sys.stderr, flush=True)
        download_file(source.url, saved)
    if source.name:
        return [Path(shutil.copyfile(saved, folder / source.name))]
    try:
        if source.checksum:
            method, _, expected = source.checksum.partition(":")
            with saved.open("rb") as file:
                if hashlib.file_digest(file, method).hexdigest() != expected:
                    raise ValueError(f"its {method} sum is not the published one")
        return list(_unpack(saved, source.members, folder))
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError, ValueError) as error:
        saved.unlink()
        kind = "tar" if ".tar" in source.url else "zip"
        raise ValueError(f"{source.url} is not a whole {kind} archive ({error})") from error


def _unpack(file: Path, members: str, folder: Path) -> Iterator[Path]:
    total = 0
    for name, size, packed in _members(file):
        if (total := total + size) > _MAX_UNPACKED_BYTES:
            raise ValueError(f"the archive unpacks to more than {_MAX_UNPACKED_BYTES:,} bytes")
        # Only the matched end of a path is used, so no member can land outside the folder.
        if match := re.search(rf"(?:^|/)({members})\Z", name):
            target = folder / match[1]
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
            yield target


def _members(file: Path) -> Iterator[tuple[str, int, IO[bytes]]]:
    """The name, size and content of each plain file in an archive."""
    with file.open("rb") as stream:
        is_tar = stream.read(2) == b"\x1f\x8b"
    if is_tar:
        with tarfile.open(file, "r|gz") as tar:
            for entry in tar:
                if entry.isfile() and (content := tar.extractfile(entry)):
                    yield entry.name, entry.size, content
        return
    with zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            with archive.open(member) as packed:
                yield member.filename, member.file_size, packed

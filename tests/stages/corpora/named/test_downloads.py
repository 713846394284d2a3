import hashlib
import io
import tarfile
import threading
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from queue import SimpleQueue

import numpy as np
import pytest
import soundfile
from filelock import FileLock

from hmmlab.stages.corpora.media.audio import wav_bytes
from hmmlab.stages.corpora.named import transfer
from hmmlab.stages.corpora.named.catalog import CATALOG, Download, FileGroup, OpenCorpus
from hmmlab.stages.corpora.named.downloads import ensure_corpus, group_digest, verify_corpus
from hmmlab.stages.corpora.named.indonesian_digits import read_indonesian_digits

SAMPLES = np.arange(-400, 400) / 512
FILES = {"toy-1.0/wav/a.wav": wav_bytes(SAMPLES, 8000), "toy-1.0/words.txt": b"a one\r\n"}


def zipped(files, compression=zipfile.ZIP_STORED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def server(monkeypatch):
    """Serves its `files` on loopback, and lists its `requests`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            http.requests.append(self.path)
            if not self.headers["User-Agent"].startswith("hmmlab/"):  # as Zenodo refuses requests'
                return self.send_error(403)
            content = http.files.get(self.path, b"")
            tag = f'"{zlib.crc32(content)}"'
            asked = http.resumes and self.headers.get("If-Range") == tag
            start = int(self.headers["Range"][6:-1]) if asked else 0
            usual = 404 if self.path not in http.files else 206 if start else 200
            self.send_response(http.refusals.pop() if http.refusals else usual)
            self.send_header("ETag", tag)
            self.send_header("Content-Length", str(len(content) - start + http.withheld))
            if start:
                self.send_header(
                    "Content-Range", f"bytes {start}-{len(content) - 1}/{len(content)}"
                )
            self.end_headers()
            http.sent += self.wfile.write(content[start : start + http.drops_after])

        def log_message(self, *arguments):
            pass

    monkeypatch.setattr(transfer, "_RETRY_DELAYS", (0.01, 0.01, 0.01))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        http.files, http.requests, http.withheld = {}, [], 0
        http.resumes, http.drops_after, http.sent, http.refusals = True, 1 << 40, 0, []
        http.url = f"http://127.0.0.1:{http.server_port}"
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield http
        http.shutdown()


@pytest.fixture
def toy(server, tmp_path, monkeypatch):
    """Where to put a corpus whose digests come from a copy with FLAC and other line ends."""
    copy = tmp_path / "copy"
    (copy / "wav").mkdir(parents=True)
    soundfile.write(copy / "wav" / "a.flac", (SAMPLES * 32768).astype(np.int16), 8000)
    (copy / "words.txt").write_bytes(b"a one\n")
    groups = [
        FileGroup("wav/*", (".wav", ".flac"), 1, "samples", ""),
        FileGroup("words", (".txt",), 1, "text", ""),
    ]
    groups = [replace(group, digest=group_digest(group, copy)) for group in groups]
    groups.append(FileGroup("hum", (".ogg",), 1, "file", hashlib.sha256(b"hum").hexdigest()))
    downloads = (
        Download(f"{server.url}/toy.zip", members=r"wav/\w+\.wav|words\.txt"),
        Download(f"{server.url}/h.ogg", name="hum.ogg"),
    )
    monkeypatch.setitem(CATALOG, "toy", OpenCorpus("", "", "", downloads, tuple(groups)))
    server.files = {"/toy.zip": zipped(FILES), "/h.ogg": b"hum"}
    return tmp_path / "data" / "toy"


def files_in(folder):
    return sorted(
        file.relative_to(folder).as_posix()
        for file in folder.rglob("*")
        if file.is_file() and file.suffix != ".lock"
    )


def test_jobs_at_once_download_once_and_unpack_only_the_corpus(server, toy):
    extras = {"toy-1.0/setup.py": b"", "../outside.txt": b"", "__MACOSX/wav/._a.wav": b""}
    server.files["/toy.zip"] = zipped(FILES | extras, zipfile.ZIP_DEFLATED)
    (toy.parent / ".toy.partial" / "toy").mkdir(parents=True)  # as a killed job leaves it
    toy.mkdir()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: ensure_corpus("toy", toy), range(3)))
    assert server.requests == ["/toy.zip", "/h.ogg"]
    assert files_in(toy.parent) == ["toy/hum.ogg", "toy/wav/a.wav", "toy/words.txt"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"/toy.zip": zipped(FILES | {"toy-1.0/words.txt": b"a two"})}, "words.txt differs"),
        ({"/toy.zip": zipped(FILES | {"toy-1.0/wav/a.wav": wav_bytes(-SAMPLES, 8000)})}, "differs"),
        ({"/toy.zip": zipped(FILES | {"toy-1.0/wav/b.wav": b""})}, "2 files"),
        ({"/toy.zip": b"<html>Sign in</html>"}, "not a whole zip"),
        ({"/h.ogg": b"hiss"}, "hum.ogg differs"),
        ({"/h.ogg": None}, "404"),
    ],
)
def test_only_a_wrong_download_is_fetched_again(server, toy, changes, cause):
    right = server.files
    server.files = {path: content for path, content in (right | changes).items() if content}
    with pytest.raises(OSError, match=cause):
        ensure_corpus("toy", toy)
    assert not toy.exists()
    server.files = right
    ensure_corpus("toy", toy)
    assert sorted(server.requests) == sorted([*right, *changes])
    assert files_in(toy.parent) == ["toy/hum.ogg", "toy/wav/a.wav", "toy/words.txt"]


LARGE = np.random.default_rng(0).bytes(600_000)


def test_a_server_that_keeps_dropping_is_resumed_to_the_end(server, tmp_path):
    server.files, server.drops_after, server.refusals = {"/a": LARGE}, 1 << 16, []
    transfer.download_file(f"{server.url}/a", tmp_path / "a")
    assert (tmp_path / "a").read_bytes() == LARGE and files_in(tmp_path) == ["a"]
    assert len(server.requests) >= 10 and server.sent < 1.3 * len(LARGE)


@pytest.mark.parametrize("change", ["none", "content", "no ranges"])
def test_a_later_job_takes_up_a_part_only_if_it_fits(server, tmp_path, change):
    server.files, server.drops_after, server.resumes = {"/a": LARGE}, 1 << 18, False
    with pytest.raises(OSError):
        transfer.download_file(f"{server.url}/a", tmp_path / "a")
    server.files = {"/a": LARGE[::-1] if change == "content" else LARGE}
    server.drops_after, server.resumes, server.sent = 1 << 40, change != "no ranges", 0
    transfer.download_file(f"{server.url}/a", tmp_path / "a")
    assert (tmp_path / "a").read_bytes() == server.files["/a"]
    server.shutdown()  # so that it has counted
    assert (server.sent < len(LARGE)) == (change == "none")


def test_a_busy_server_is_asked_again(server, toy):
    server.refusals = [503, 429]
    ensure_corpus("toy", toy)
    assert server.requests == ["/toy.zip"] * 3 + ["/h.ogg"]


def test_waiting_for_another_job_is_reported(server, toy, monkeypatch):
    printed = SimpleQueue()
    monkeypatch.setattr("builtins.print", lambda text, **_: printed.put(text))
    toy.parent.mkdir()
    with ThreadPoolExecutor(1) as pool, FileLock(toy.parent / ".toy.lock"):
        pool.submit(ensure_corpus, "toy", toy).add_done_callback(lambda _: printed.put("ended"))
        assert "Waiting for another job" in printed.get()
    assert (toy / "hum.ogg").exists()


def test_a_corpus_that_is_there_needs_no_writing_and_no_network(server, toy):
    ensure_corpus("toy", toy)
    (toy.parent / ".toy.lock").unlink(missing_ok=True)
    server.requests.clear()
    changed = toy.parent.stat().st_mtime_ns
    ensure_corpus("toy", toy)
    assert not server.requests and toy.parent.stat().st_mtime_ns == changed
    assert list(toy.parent.iterdir()) == [toy]


def test_a_broken_transfer_can_be_tried_again(server, toy):
    server.withheld = 10
    with pytest.raises(OSError, match="downloading it failed"):
        ensure_corpus("toy", toy)
    server.withheld = 0
    ensure_corpus("toy", toy)
    assert (toy / "hum.ogg").read_bytes() == b"hum"


@pytest.mark.parametrize("cause", ["turned off", "refused", "Read-only", "it lacks wav"])
def test_the_message_says_what_to_put_where(server, toy, monkeypatch, cause):
    def refuse(error):
        def fail(*arguments, **keywords):
            raise error

        return fail

    if cause == "refused":
        monkeypatch.setattr("socket.socket.connect", refuse(ConnectionRefusedError("refused")))
    elif cause == "Read-only":
        monkeypatch.setattr(Path, "mkdir", refuse(OSError("Read-only file system")))
    elif cause == "it lacks wav":
        toy.mkdir(parents=True)
        (toy / "words.txt").write_text("the user's own")
    with pytest.raises(OSError, match=cause) as error:
        ensure_corpus("toy", toy, download=cause != "turned off")
    for advice in (f"{server.url}/toy.zip", f"{toy}/wav/*.wav", f"as {toy}/hum.ogg", "HMMLAB_DATA"):
        assert advice in str(error.value)
    assert not server.requests


@pytest.mark.parametrize(
    "name", ["fsdd", "an4", "grid", "arabic_commands", "cmudict", "noise", "timit_sample"]
)
def test_the_catalog_fetches_and_verifies_the_real_files(
    real_data, server, tmp_path, monkeypatch, name
):
    """The local copy is served in the shape of its source."""
    folder, downloads = real_data(name), []
    files = {}
    for file in folder.rglob("*"):
        relative = file.relative_to(folder).as_posix()
        if file.suffix == ".flac":
            files[relative.replace(".flac", ".wav")] = wav_bytes(*soundfile.read(file))
        elif file.suffix in (".mkv", ".mpg"):
            files[relative.replace(".mkv", ".mpg")] = b"video"
        elif file.is_file():
            files[relative] = file.read_bytes()
    root = "" if name == "grid" else "repository-1.0/"
    for number, source in enumerate(CATALOG[name].downloads):
        downloads.append(replace(source, url=f"{server.url}/{number}"))
        server.files[f"/{number}"] = files.get(source.name) or zipped(
            {root + path: content for path, content in files.items()}
        )
    monkeypatch.setitem(CATALOG, name, replace(CATALOG[name], downloads=tuple(downloads)))
    ensure_corpus(name, tmp_path / name)
    saved = files_in(tmp_path / name)
    assert len(saved) >= sum(group.count for group in CATALOG[name].groups)
    (tmp_path / name / saved[-1]).unlink()
    with pytest.raises(ValueError, match=f"is not the published {name}"):
        verify_corpus(name, tmp_path / name)


def test_a_tar_archive_is_checked_by_its_sum_and_only_its_plain_files_are_unpacked(
    toy, server, monkeypatch
):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        for name, content in FILES.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
        link = tarfile.TarInfo("toy-1.0/wav/b.wav")
        link.type, link.linkname = tarfile.SYMTYPE, "a.wav"
        archive.addfile(link)
    first, second = CATALOG["toy"].downloads
    checksum = f"md5:{hashlib.md5(buffer.getvalue()).hexdigest()}"
    first = replace(first, url=f"{server.url}/toy.tar.gz", checksum=checksum)
    monkeypatch.setitem(CATALOG, "toy", replace(CATALOG["toy"], downloads=(first, second)))
    server.files["/toy.tar.gz"] = buffer.getvalue() + b"\0"
    with pytest.raises(OSError, match="md5 sum is not the published one"):
        ensure_corpus("toy", toy)
    server.files["/toy.tar.gz"] = buffer.getvalue()
    ensure_corpus("toy", toy)
    assert [file.name for file in (toy / "wav").iterdir()] == ["a.wav"]


def test_the_indonesian_download_unpacks_what_its_reader_needs(server, tmp_path, monkeypatch):
    """Of the real files only the layout is served, so their counts and digests are this copy's."""
    from tests.stages.corpora.named.test_indonesian_digits import write_speaker  # it imports this

    name, source = "indonesian_digits", tmp_path / "source"
    (source / "lst").mkdir(parents=True)
    for number, part in enumerate(["train", "test1", "test2", "test3", "test4"]):
        write_speaker(source, part, f"S{number}")
        (source / f"lst/{part}_spk.lst").write_text(f"S{number}\n")
    files = {f"repository/{path}": (source / path).read_bytes() for path in files_in(source)}
    server.files["/all"] = zipped(files | {"repository/README.md": b""})
    entry = CATALOG[name]
    groups = tuple(
        replace(
            g, count=len([*source.glob(g.pattern + g.suffixes[0])]), digest=group_digest(g, source)
        )
        for g in entry.groups
    )
    downloads = (replace(*entry.downloads, url=f"{server.url}/all"),)
    monkeypatch.setitem(CATALOG, name, replace(entry, downloads=downloads, groups=groups))
    corpus = read_indonesian_digits(tmp_path / name)
    assert files_in(tmp_path / name) == files_in(source)
    assert len({utterance.speaker for utterance in corpus.utterances}) == 5

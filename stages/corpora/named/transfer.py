"""Downloads one file over HTTP, with retries and resumption."""

import re
import sys
import time
from importlib import metadata
from pathlib import Path

_TIMEOUT_SECONDS = 30
_RETRY_DELAYS = (1.0, 2.0, 4.0)
"""Seconds between tries. A try that gets further than any before it resets the sequence."""
_TRANSIENT_STATUSES = (408, 425, 429, 500, 502, 503, 504)


def download_file(url: str, file: Path) -> None:
    """Download `url` to `file`, which appears only once it is complete.

    A partial download stays beside it, and is resumed.
    """
    import requests

    part, stamp = file.with_name(f"{file.name}.part"), file.with_name(f"{file.name}.stamp")
    delays, furthest = list(_RETRY_DELAYS), _size(part)
    while True:
        try:
            _resume(url, part, stamp)
            break
        except requests.RequestException as error:
            if _size(part) > furthest:
                delays, furthest = list(_RETRY_DELAYS), _size(part)
            status = error.response.status_code if error.response is not None else None
            if not delays or status not in (None, *_TRANSIENT_STATUSES):
                raise
            print(f"{url} failed; trying again in {delays[0]:g} s", file=sys.stderr, flush=True)
            time.sleep(delays.pop(0))
    part.replace(file)
    stamp.unlink(missing_ok=True)


def _user_agent() -> str:
    """Zenodo refuses that of `requests`."""
    try:
        return f"hmmlab/{metadata.version('hmmlab')}"
    except metadata.PackageNotFoundError:
        return "hmmlab"


def _size(file: Path) -> int:
    return file.stat().st_size if file.exists() else 0


def _resume(url: str, part: Path, stamp: Path) -> None:
    """`stamp` holds the server's ETag or date, so that parts of two versions are never joined."""
    import requests

    headers, size = {"Accept-Encoding": "identity", "User-Agent": _user_agent()}, _size(part)
    if size:
        headers["Range"] = f"bytes={size}-"
        if version := _size(stamp) and stamp.read_text():
            headers["If-Range"] = version
    with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS) as reply:
        resumed = re.match(rf"bytes {size}-", reply.headers.get("Content-Range", ""))
        if size and (reply.status_code == 416 or (reply.status_code == 206 and not resumed)):
            part.unlink()
            return _resume(url, part, stamp)
        reply.raise_for_status()
        if reply.status_code != 206:
            tag = reply.headers.get("ETag", "W/")
            stamp.write_text(reply.headers.get("Last-Modified", "") if tag[:2] == "W/" else tag)
        with part.open("ab" if reply.status_code == 206 else "wb") as stream:
            for block in reply.iter_content(2**14):
                stream.write(block)

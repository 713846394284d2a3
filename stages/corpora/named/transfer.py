"""Brings one file over a connection that may drop."""

import re
import sys
import time
from pathlib import Path

_TIMEOUT_SECONDS = 30
_PAUSES = (1.0, 2.0, 4.0)
"""Seconds between tries. A try that got further than any before it starts these anew."""
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)


def download_file(url: str, file: Path) -> None:
    """`file` appears once it is whole. What has arrived stays beside it, and is resumed."""
    import requests

    part, stamp = file.with_name(f"{file.name}.part"), file.with_name(f"{file.name}.stamp")
    pauses, furthest = list(_PAUSES), _size(part)
    while True:
        try:
            _continue(url, part, stamp)
            break
        except requests.RequestException as error:
            if _size(part) > furthest:
                pauses, furthest = list(_PAUSES), _size(part)
            status = error.response.status_code if error.response is not None else None
            if not pauses or status not in (None, *_PASSING_STATUSES):
                raise
            print(f"{url} broke off; trying again in {pauses[0]:g} s", file=sys.stderr, flush=True)
            time.sleep(pauses.pop(0))
    part.replace(file)
    stamp.unlink(missing_ok=True)


def _size(file: Path) -> int:
    return file.stat().st_size if file.exists() else 0


def _continue(url: str, part: Path, stamp: Path) -> None:
    """`stamp` holds the server's name for the version, so that no two versions are joined."""
    import requests

    headers, have = {"Accept-Encoding": "identity"}, _size(part)
    if have:
        headers["Range"] = f"bytes={have}-"
        if version := _size(stamp) and stamp.read_text():
            headers["If-Range"] = version
    with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS) as reply:
        resumed = re.match(rf"bytes {have}-", reply.headers.get("Content-Range", ""))
        if have and (reply.status_code == 416 or (reply.status_code == 206 and not resumed)):
            part.unlink()
            return _continue(url, part, stamp)
        reply.raise_for_status()
        if reply.status_code != 206:
            tag = reply.headers.get("ETag", "W/")
            stamp.write_text(reply.headers.get("Last-Modified", "") if tag[:2] == "W/" else tag)
        with part.open("ab" if reply.status_code == 206 else "wb") as stream:
            for block in reply.iter_content(2**14):
                stream.write(block)

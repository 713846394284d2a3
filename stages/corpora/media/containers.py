"""Opens a media file, as bytes or with FFmpeg."""

import io
import os
import zipfile
import zlib
from typing import Any, BinaryIO

from ..corpus import Media, ZipMember


def open_media(media: Media) -> BinaryIO:
    """Open a file, or the content of one, for unbuffered reading."""
    if isinstance(media, ZipMember):
        try:
            with zipfile.ZipFile(media.archive) as archive:
                return io.BytesIO(archive.read(media.name))
        except KeyError:
            raise ValueError("the archive has no such file") from None
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise ValueError(f"the archive is damaged ({error})") from error
    return io.BytesIO(media) if isinstance(media, bytes) else open(media, "rb", 0)


def media_size(media: Media) -> int:
    """Return a file's size in bytes, or 0 if it is not there. Reading it will say what is wrong."""
    try:
        if isinstance(media, ZipMember):
            with zipfile.ZipFile(media.archive) as archive:
                return archive.getinfo(media.name).file_size
        return len(media) if isinstance(media, bytes) else os.stat(media).st_size
    except (OSError, KeyError, zipfile.BadZipFile):
        return 0


def open_container(file: BinaryIO) -> Any:
    """Open a PyAV container that reads only this file, whatever the encoding of its tags."""
    import av

    # From version 19 PyAV tolerates such tags by itself, and no longer has the setting.
    tolerant: dict[str, Any] = {"metadata_errors": "replace"}
    settings = tolerant if int(av.__version__.split(".")[0]) < 19 else {}
    # Playlists name other files and addresses: with no protocol allowed, none is opened.
    return av.open(file, "r", options={"protocol_whitelist": "none"}, **settings)

"""Opens a media file, as bytes or with FFmpeg."""

import io
from typing import Any, BinaryIO

from ..corpus import Media


def open_media(media: Media) -> BinaryIO:
    """Open a file, or the content of one, for unbuffered reading."""
    return io.BytesIO(media) if isinstance(media, bytes) else open(media, "rb", 0)


def open_container(file: BinaryIO) -> Any:
    """Open a PyAV container that reads only this file, whatever the encoding of its tags."""
    import av

    # From version 19 PyAV tolerates such tags by itself, and no longer has the setting.
    tolerant: dict[str, Any] = {"metadata_errors": "replace"}
    settings = tolerant if int(av.__version__.split(".")[0]) < 19 else {}
    # Playlists name other files and addresses: with no protocol allowed, none is opened.
    return av.open(file, "r", options={"protocol_whitelist": "none"}, **settings)

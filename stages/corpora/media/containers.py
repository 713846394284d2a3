"""Opening a media file with FFmpeg."""

from typing import Any, BinaryIO


def open_container(file: BinaryIO) -> Any:
    """A PyAV container that reads this file alone, whatever the encoding of its tags."""
    import av

    # From version 19 PyAV forgives such tags by itself, and no longer has the setting.
    forgiving: dict[str, Any] = {"metadata_errors": "replace"}
    settings = forgiving if int(av.__version__.split(".")[0]) < 19 else {}
    # Playlists name other files and addresses: allowing no protocol keeps them shut.
    return av.open(file, "r", options={"protocol_whitelist": "none"}, **settings)

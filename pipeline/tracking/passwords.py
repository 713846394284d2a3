"""Keeps the credentials of an MLflow server or database out of messages and files."""

import os
import re
from urllib.parse import quote, unquote

from ..storage.redaction import MASK, without_passwords

# A password may hold an unescaped @ or /. A colon that a number and a path follow is a port's.
_LOGIN = re.compile(r"(?<=://)(?:[^/:]*:(?!\d+/)(?P<password>.*)|[^/]*)@")
_IN_QUERY = re.compile(r"(?i)(?<=[?&])[^=&]*(?:pass|pwd|token|secret|key|odbc)[^=&]*=([^&]*)&?")
_VARIABLES = ("MLFLOW_TRACKING_PASSWORD", "MLFLOW_TRACKING_TOKEN")


def without_credentials(uri: str) -> str:
    """Remove the user's name, and any password or token, from a URI."""
    return _IN_QUERY.sub("", _LOGIN.sub("", uri, count=1)).rstrip("?&")


def hide_passwords(text: str) -> str:
    """Remove from a message the credentials that MLflow's variables hold, and those in any URI."""
    uri = os.environ.get("MLFLOW_TRACKING_URI", "")
    secrets = [*_IN_QUERY.findall(uri), *(os.environ.get(name) for name in _VARIABLES)]
    if login := _LOGIN.search(uri):
        text = text.replace(f"://{login[0]}", "://")
        # A library that splits the URI elsewhere quotes a part of the password as a port or host.
        password = login["password"] or ""
        secrets += [password, *re.findall(r"[^/@#?:]{3,}", password)]
    forms = {f for s in secrets if s for f in (s, unquote(s), quote(unquote(s), safe=""))}
    for secret in sorted(forms, key=len, reverse=True):
        text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", MASK, text)
    return without_passwords(text)

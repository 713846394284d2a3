"""Finds secrets, and masks them in whatever is handed to other people."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

MASK = "REDACTED"

_SECRET_NAME = re.compile(
    r"pass(word|wd|phrase)|secret(?!ar)|credential|(api|access|private|auth)[-_]?(key|token)", re.I
)
_SECRET_SECTION = re.compile(r"(\w+_)?(secrets?|credentials?|api_?keys?)(_\w+)?", re.I)
# In speech a token is a word, and a pass is a search, so under these names the value decides.
_DOUBTFUL_NAME = re.compile(r"(^|[-_.])(token|key|auth|pwd|pass)$", re.I)
_SECRET_FILE = re.compile(r"(^|[-_.])env($|\.)|netrc|^tokens?\.|\.(pem|key)$", re.I)
_MIN_SEARCHED = 6
"""A shorter secret is masked only where it is a whole value, since it could be part of any word."""

_SPECIAL = re.compile(r"[\\()\[\]{}:=, \t]")
_USER_INFO = re.compile(r"""(?<=://)(?!git@)(?:[^\s/:@'"]*:(?!\d+/)[^\s'"]*|[^\s/:@'"]+)(?=@)""")
_QUERY = re.compile(
    r"""([?&;][\w-]*(?:token|key|sig|signature|password|pwd|secret|credential)\\?=)[^\s&;#'"]+""",
    re.I,
)
_KNOWN_FORMS = re.compile(
    r"\b(?:gh[pousr]_|github_pat_|glpat-|xox[abp]-|sk-)(?=[\w-]*\d)[\w-]{20,}"
    r"|\bhf_[A-Za-z0-9]{30,}|\bAKIA[A-Z0-9]{16}\b"
    r"|-----BEGIN [A-Z ]*PRIVATE KEY-----[\s\S]*?(?:-----END [A-Z ]*PRIVATE KEY-----|\Z)"
)
_NAME = r"""(?<![\w.-])(?P<name>[\w.-]{3,80})['"]?\]?[ \t]*"""
_QUOTED = re.compile(
    _NAME + r"""(?::[ \t]*str[ \t]*=|[:=])[ \t]*(?P<q>['"])(?P<value>(?:(?!(?P=q)).)+)(?P=q)"""
)
# A lookahead, so that an innocent name does not consume the assignments within its value.
_UNQUOTED = re.compile(_NAME + r"""(?:=[ \t]*|:[ \t]+)(?=(?P<value>[^\s'"{\[,}][^\s,}]*))""")


def is_secret(name: str, value: object) -> bool:
    """Tell whether a setting or a variable holds a secret, by its name and its value."""
    text = str(value)
    if not isinstance(value, str | int) or text.lower() in ("", "true", "false", "null", "none"):
        return False
    if text.startswith("${") or text in (MASK, "???", "0", "1"):
        return False
    if _SECRET_NAME.search(name.rpartition(".")[2]):
        return not is_path(text)
    if not _DOUBTFUL_NAME.search(name) or not re.fullmatch(r"[\w+/=.~-]{8,}", text):
        return False
    has_digit, is_long = bool(re.search(r"\d", text)), len(text) >= 20
    if name.isupper() or name.lower().endswith("token"):
        return (has_digit or is_long) and not is_path(text)
    return has_digit and is_long and not is_path(text)


def is_secret_file(name: str) -> bool:
    """Tell whether a file's name suggests that it holds secrets."""
    parts = PurePath(name).parts
    return any(p[0] == "." or _SECRET_NAME.search(p) or _SECRET_FILE.search(p) for p in parts)


def is_secret_module(module: str) -> bool:
    """Tell whether a module's name suggests that it holds nothing but secrets."""
    return bool(_SECRET_SECTION.fullmatch(module.rpartition(".")[2]))


def is_path(text: str) -> bool:
    """Tell whether the text names a file or a folder of this machine."""
    return os.path.exists(os.path.expanduser(text))


def without_passwords(text: str) -> str:
    """Mask the credentials in each URI of a text, and access tokens of the well-known forms."""
    if "://" in text:
        text = _QUERY.sub(rf"\1{MASK}", _USER_INFO.sub(MASK, text))
    return _KNOWN_FORMS.sub(MASK, text)


def named_secrets(value: Any, name: str = "") -> Iterator[str]:
    """Yield the secrets among nested settings."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from named_secrets(inner, name if _SECRET_SECTION.fullmatch(name) else str(key))
    elif isinstance(value, list):
        for inner in value:
            yield from named_secrets(inner, name)
    elif is_secret(name, value):
        yield str(value)


def environment_secrets() -> dict[str, str]:
    """Map each secret in the environment to the interpolation that stands for it."""
    variables = os.environ.items()
    return {v: interpolation(k) for k, v in variables if len(v) >= 8 and is_secret(k, v)}


def interpolation(variable: str) -> str:
    """Return what reads an environment variable in Hydra's settings."""
    return f"${{oc.env:{variable}}}"


@dataclass(frozen=True)
class Redactor:
    """Masks secrets. `known` maps those that are known by value to what stands for each."""

    known: Mapping[str, str]

    def text(self, text: str) -> str:
        """Mask the secrets in one value or message."""
        if text in self.known:
            return self.known[text]
        for secret in sorted(self.known, key=len, reverse=True):
            if len(secret) >= _MIN_SEARCHED:
                # A sweeper hands its jobs their overrides with Hydra's escapes.
                for form in (secret, _SPECIAL.sub(r"\\\g<0>", secret)):
                    text = text.replace(form, self.known[secret])
        return without_passwords(text)

    def value(self, value: Any) -> Any:
        """Mask the secrets in nested plain values."""
        if isinstance(value, dict):
            return {key: self.value(inner) for key, inner in value.items()}
        if isinstance(value, list | tuple):
            return type(value)(map(self.value, value))
        if type(value) is int:
            return self.known.get(str(value), value)
        return self.text(value) if isinstance(value, str) else value

    def override(self, argument: str) -> str:
        """Mask the secrets in one argument of a command."""
        key, equals, value = argument.partition("=")
        if equals and (bare := value.strip("'\"")) in self.known:
            return f"{key}={self.known[bare]}"
        return self.file(argument, "")

    def file(self, text: str, name: str) -> str:
        """Mask the secrets in a file's text, also those that it assigns to a telling name."""
        text = Redactor(dict.fromkeys(self.known, MASK)).text(text) if name else self.text(text)
        # In Python, what stands without quotes is an expression.
        for pattern in [_QUOTED] if name.endswith(".py") else [_QUOTED, _UNQUOTED]:
            end = len(text)
            for found in reversed(list(pattern.finditer(text))):
                if found.end("value") <= end and is_secret(found["name"], found["value"]):
                    end = found.start("value")
                    text = text[:end] + MASK + text[found.end("value") :]
        return text

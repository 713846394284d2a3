"""Makes the copy of a run's record that others may see: one without secrets."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import yaml

from ...storage.records import RunRecord
from ...storage.redaction import (
    MASK,
    Redactor,
    environment_secrets,
    interpolation,
    is_path,
    is_secret,
    named_secrets,
)

_VARIABLE = re.compile(r"""oc\.env:\s*['"\\]*(\w+)""")
_HARMLESS = re.compile(r"[-+]?[\d.]{1,8}([eE][-+]?\d+)?|true|false|null|", re.I)
_SHOWN = ("name", "report", "choose_by", "repeat_axes", "evidence")
"""The settings that a report prints, or needs as they are."""


def variables_read(written: dict[str, Any], overrides: Sequence[str]) -> dict[str, str]:
    """Return the environment variables that unresolved settings read, with their values."""
    names = _VARIABLE.findall(f"{written} {overrides}")
    return {name: os.environ[name] for name in names if name in os.environ}


def redactor(record: RunRecord) -> Redactor:
    """Return what masks the run's secrets, in any text."""
    settings = {key: value for key, value in record.config.items() if key != "report"}
    params = list(_distinct_params(record).values())
    known = dict.fromkeys(named_secrets([settings, params]), MASK) | environment_secrets()
    variables = record.environment.items()
    return Redactor(known | {v: interpolation(k) for k, v in variables if is_secret(k, v)})


def _distinct_params(record: RunRecord) -> dict[str, Any]:
    """Thousands of instances have only dozens of sets of parameters."""
    return {repr(node["params"]): node["params"] for node in record.graph.values()}


def settings_redactor(record: RunRecord) -> Redactor:
    """Return what also masks each text that the settings took from the environment.

    A variable's name need not show that it is a secret. Paths and short numbers are kept.
    """
    return _with_private_variables(redactor(record), record)


def _with_private_variables(secrets: Redactor, record: RunRecord) -> Redactor:
    private = {
        value: interpolation(name)
        for name, value in record.environment.items()
        if not (name.startswith("HMMLAB_") or _HARMLESS.fullmatch(value) or is_path(value))
    }
    return Redactor({**secrets.known, **private})


def shareable(record: RunRecord) -> RunRecord:
    """Return the record with its secrets masked, as the output folder and MLflow get it."""
    private = _with_private_variables(secrets := redactor(record), record)
    params = private.value(_distinct_params(record))

    def masked(config: dict[str, Any]) -> dict[str, Any]:
        return {k: (secrets if k in _SHOWN else private).value(v) for k, v in config.items()}

    config, settings = masked(record.config), record.settings
    if settings and (private.known or secrets.text(settings) != settings):
        settings = _masked_settings(settings, config, private)
    return replace(
        record,
        config=config,
        settings=settings,
        graph={k: v | {"params": params[repr(v["params"])]} for k, v in record.graph.items()},
        overrides=list(map(secrets.override, record.overrides)),
        command=list(map(secrets.override, record.command)),
        sweep_command=list(map(secrets.override, record.sweep_command)),
        provenance=secrets.value(record.provenance),
        data=private.value(record.data),
        notes=secrets.value(record.notes),
        error=private.text(record.error),
        environment={},
    )


def _masked_settings(text: str, config: dict[str, Any], private: Redactor) -> str:
    """YAML may have quoted or folded a secret, so its values are masked and not its text."""
    stored = yaml_content(text)
    masked = private.value(stored) | {"overrides": list(map(private.override, stored["overrides"]))}
    masked["config"] |= {key: config[key] for key in _SHOWN if key in config}
    return text if masked == stored else yaml_text(masked)


def yaml_content(text: str) -> Any:
    """Read what `yaml_text` wrote."""
    try:
        return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except yaml.scanner.ScannerError:
        return yaml.safe_load(text)


def yaml_text(content: Any) -> str:
    """Format plain values as YAML, with their keys in order."""
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    try:
        return yaml.dump(content, Dumper=dumper, sort_keys=False, allow_unicode=True)
    except UnicodeEncodeError:  # only the slower one can escape a file name that is not Unicode
        return yaml.safe_dump(content, sort_keys=False, allow_unicode=True)

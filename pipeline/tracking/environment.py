"""Sets and reads MLflow's environment variables, before MLflow is imported."""

import getpass
import json
import os
from contextlib import suppress

from ..messages import say

_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",  # or it fetches a list of models
    "MLFLOW_LOGGING_LEVEL": "WARNING",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # By default a server that is down holds the run for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",  # saves the dashboard 20 s and 2 GB
}
# A variable -> the values that ask for what happens anyway, and why others are ignored.
_IGNORED = {
    "MLFLOW_ENABLE_SYSTEM_METRICS_LOGGING": (
        ("false", "0"),
        "a run's stages may be cached, shared or on other machines; stages.csv has their times",
    ),
    "MLFLOW_TRUNCATE_LONG_VALUES": (("true", "1"), "long values are cut, so that no run is lost"),
}
_IGNORED_BY_SERVER = {
    "MLFLOW_HOST": (
        ("127.0.0.1", "localhost"),
        "the dashboard has no password, so it listens on loopback; `mlflow server` can do more",
    ),
    "MLFLOW_BACKEND_STORE_URI": ((), "the dashboard shows what MLFLOW_TRACKING_URI names"),
    "MLFLOW_DEFAULT_ARTIFACT_ROOT": ((), "each experiment has its place for files already"),
}


def prepare_mlflow() -> None:
    """Set hmmlab's defaults for MLflow's variables. What the user has set stays."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)


def user_tracking_uri() -> str | None:
    """Return the user's server or database, if it takes the place of the workspace's."""
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def given_run() -> str:
    """Return MLFLOW_RUN_ID, the run that the user wants the results in, or ""."""
    return os.environ.get("MLFLOW_RUN_ID", "")


def user_name() -> str:
    """Return the user's name on the MLflow server, or else on this machine."""
    with suppress(KeyError, OSError):  # a container's user may have no name
        return os.environ.get("MLFLOW_TRACKING_USERNAME") or getpass.getuser()
    return "unknown"


def context_tags() -> dict[str, str]:
    """Return the tags in MLFLOW_RUN_CONTEXT."""
    return _run_context() or {}


def _run_context() -> dict[str, str] | None:
    try:
        tags = json.loads(os.environ.get("MLFLOW_RUN_CONTEXT") or "{}")
        return {str(key): str(value) for key, value in tags.items()}
    except (ValueError, AttributeError):
        return None


def warn_of_ignored_variables(serving: bool = False) -> None:
    """Warn of MLflow's variables that are set but have no effect, in logging or in `serving`."""
    for name, (harmless, reason) in (_IGNORED_BY_SERVER if serving else _IGNORED).items():
        if os.environ.get(name, "").lower() not in ("", *harmless):
            say(f"warning: {name} has no effect: {reason}")
    if not serving and _run_context() is None:
        say("warning: MLFLOW_RUN_CONTEXT is ignored: it must be a JSON object of tags")

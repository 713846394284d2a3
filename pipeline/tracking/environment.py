"""How MLflow is set up before it is imported, here and in the dashboard's process."""

import os

_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",  # or it fetches a list of models
    "MLFLOW_LOGGING_LEVEL": "WARNING",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # By default a server that is down holds the run for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",  # saves the dashboard 20 s and 2 GB
}


def prepare_mlflow() -> None:
    """What the user has set stays."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)


def own_tracking_uri() -> str | None:
    """The user's server or database, if it takes the place of the workspace's."""
    return os.environ.get("MLFLOW_TRACKING_URI") or None

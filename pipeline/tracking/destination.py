"""Names the server and experiment that a run is meant for, so that it can wait for them."""

import os
import re
from dataclasses import dataclass

from .environment import user_tracking_uri
from .passwords import without_credentials

_LOCAL = re.compile(r"(sqlite[+\w]*:///|file:(?://)?|(?!databricks$)(?![\w+.-]{2,}:))(.+)", re.S)


@dataclass(frozen=True, kw_only=True)
class Destination:
    """What MLflow's variables said when a run was made, without any credentials.

    An empty `uri` stands for the database of hmmlab's workspace, wherever that has moved.
    """

    uri: str = ""
    mlflow_workspace: str = ""
    experiment_name: str = ""
    experiment_id: str = ""

    @property
    def server_variables(self) -> str:
        """The variables that choose this server or database, for a message."""
        uri = f"MLFLOW_TRACKING_URI={self.uri}" if self.uri else "MLFLOW_TRACKING_URI unset"
        return uri + f" and MLFLOW_WORKSPACE={self.mlflow_workspace}" * bool(self.mlflow_workspace)

    def shares_server(self, other: "Destination") -> bool:
        """Whether both are on the same server or in the same database."""
        return (self.uri, self.mlflow_workspace) == (other.uri, other.mlflow_workspace)


def current_destination(start: str = "") -> Destination:
    """Read MLflow's variables. A relative path begins at `start`, or else in the current folder."""
    uri = without_credentials(user_tracking_uri() or "")
    if local := _LOCAL.fullmatch(uri):
        uri = local[1] + os.path.abspath(os.path.join(start, local[2]))
    return Destination(
        uri=uri.rstrip("/"),
        mlflow_workspace=os.environ.get("MLFLOW_WORKSPACE", ""),
        experiment_name=os.environ.get("MLFLOW_EXPERIMENT_NAME", ""),
        experiment_id=os.environ.get("MLFLOW_EXPERIMENT_ID", ""),
    )

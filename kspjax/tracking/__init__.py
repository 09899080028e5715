"""Weights & Biases: one run for each job, and a workspace to look at them in."""

from kspjax.tracking.folder import was_tracked
from kspjax.tracking.session import track
from kspjax.tracking.settings import checked
from kspjax.tracking.workspace import create_workspace

__all__ = ["checked", "create_workspace", "track", "was_tracked"]

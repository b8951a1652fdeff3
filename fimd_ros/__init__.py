"""Fast isolated marker detection (FIMD) for UVDAR.

The names exported here are the whole public library. Every submodule is internal.
"""

from fimd_ros.backends.base import BackendError
from fimd_ros.detection.results import Detections
from fimd_ros.detection.settings import Settings
from fimd_ros.detector import Detector

__all__ = ["BackendError", "Detections", "Detector", "Settings"]

"""Translates uvdar_core's config file into our parameters."""

import os
from pathlib import Path
from typing import Any

from fimd_ros.config.model import CAMERA_OPTIONS, NODE_OPTIONS
from fimd_ros.config.yaml_file import expand_variables
from fimd_ros.detection.options import Option, nearest_name

_FOR_EVERY_CAMERA = ("queue_depth", "max_points_per_image")
_NO_COUNTERPART = ("debug", "thread_pool_size")
_NOT_HONOURED = {
    "gui": "no window is opened; view the visualization topic instead",
    "latest_frame_only": "every frame is processed, because a skipped one shifts every blinking code",
}
_DETECTOR_KEYS = (
    "inputs",
    *_FOR_EVERY_CAMERA,
    *_NO_COUNTERPART,
    *_NOT_HONOURED,
    "initial_delay_sec",
    "message_type",
)


def uvdar_parameters(document: dict[Any, Any], path: Path) -> tuple[dict[str, object], list[str]]:
    """Return the file's `detector` section as flat parameters, and warnings about it."""
    section = document.get("detector")
    inputs = section.get("inputs") if isinstance(section, dict) else None
    if not (isinstance(section, dict) and isinstance(inputs, list) and inputs):
        raise ValueError(
            f"{path} has neither a `ros__parameters` section (a ROS parameter file) nor a list under "
            "`detector: inputs:` (a uvdar_core config); check the spelling and the indentation"
        )

    def expanded(key: str, value: object) -> Any:
        if isinstance(value, list):
            return [expand_variables(v, f"{path}: {key}") if isinstance(v, str) else v for v in value]
        return expand_variables(value, f"{path}: {key}") if isinstance(value, str) else value

    warnings = []
    for key, value in section.items():
        where = f"{path}: detector.{key}"
        if key not in _DETECTOR_KEYS:
            warnings.append(f"{where} is ignored: did you mean {nearest_name(str(key), _DETECTOR_KEYS)}?")
        elif key in _NOT_HONOURED and Option(False, "").read(where, expanded(key, value)):
            warnings.append(f"{where} is ignored: {_NOT_HONOURED[key]}")

    names = []
    parameters = {key: expanded(key, section[key]) for key in _DETECTOR_KEYS if key in section.keys() & NODE_OPTIONS}
    shared = {key: section[key] for key in _FOR_EVERY_CAMERA if key in section}
    for index, camera in enumerate(inputs):
        if not isinstance(camera, dict) or not camera.keys() & CAMERA_OPTIONS:
            raise ValueError(f"{path}: detector.inputs[{index}] is {camera!r}; give it keys such as input_topic")
        names.append(expanded("name", camera.get("name") or f"camera{index}"))
        for key, value in (shared | camera).items():
            if key != "name":
                parameters[f"{names[-1]}.{key}"] = expanded(f"{names[-1]}.{key}", value)
    return {"cameras": names, **parameters}, warnings


def tracker_topics(document: dict[Any, Any]) -> tuple[str, ...]:
    """Return what the tracker listens to. Its section is not ours, so nothing in it is an error."""
    section = document.get("tracking")
    inputs = section.get("inputs") if isinstance(section, dict) else None
    entries = inputs if isinstance(inputs, list) else []
    topics = (entry.get("input_topic") for entry in entries if isinstance(entry, dict))
    return tuple(os.path.expandvars(topic) for topic in topics if isinstance(topic, str))

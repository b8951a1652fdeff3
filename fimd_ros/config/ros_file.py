"""Picks the detector's parameters out of a ROS parameter file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

NODE_NAME = "detector"
_SECTION = "ros__parameters"
_MAX_DEPTH = 8  # YAML anchors can make a mapping contain itself.


def is_ros_file(document: dict[Any, Any]) -> bool:
    """Tell a ROS parameter file from any other YAML."""
    return any(_sections(document))


def ros_parameters(document: dict[Any, Any], path: Path, node: str | None) -> dict[str, object]:
    """Return the flat parameters for a fully qualified node, or with None for any detector."""
    sections = list(_sections(document))
    ours = [section for pattern, section in sections if _matches(pattern, node)]
    if not ours:
        raise ValueError(
            f"{path} has parameters for {', '.join(pattern for pattern, _ in sections)} but none for "
            f"{node or NODE_NAME}; head the section with `/**:`"
        )
    return {key: value for section in ours for key, value in _flatten(section)}


def _sections(document: dict[Any, Any], names: tuple[str, ...] = ()) -> Iterator[tuple[str, dict[Any, Any]]]:
    for key, value in document.items():
        if key == _SECTION:
            if not isinstance(value, dict | None):
                continue
            yield "/" + "/".join(names), value or {}
        elif isinstance(value, dict) and len(names) < _MAX_DEPTH:
            yield from _sections(value, (*names, str(key).strip("/")))


def _matches(pattern: str, node: str | None) -> bool:
    parts = pattern.split("/")[1:]
    if node is None:
        return parts[-1] in (NODE_NAME, "*", "**", "")
    # ROS would apply a bare name only outside any namespace, which is never what a drone's file means.
    if len(parts) == 1 and parts[0] in (node.rpartition("/")[2], ""):
        return True
    wildcards = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    return bool(re.fullmatch("".join(wildcards.get(part, "/" + re.escape(part)) for part in parts), node))


def _flatten(section: dict[Any, Any], names: tuple[str, ...] = ()) -> Iterator[tuple[str, object]]:
    for key, value in section.items():
        if isinstance(value, dict) and len(names) < _MAX_DEPTH:
            yield from _flatten(value, (*names, str(key)))
        else:
            yield ".".join((*names, str(key))), value

"""Decides which camera's configuration applies to each stream of a recording."""

import dataclasses
import re
from collections.abc import Mapping

from fimd_ros.config.model import DEFAULT_CAMERA, CameraConfig, NodeConfig

_MRS_TOPIC = re.compile(r"(?P<namespace>.*?)/?(?P<name>[A-Za-z]\w*)/(bluefox|basler)/image_raw(/compressed)?")
_UNTELLING = ("", "image_raw", "image", "compressed")


def cameras_for(streams: Mapping[str, bool], config: NodeConfig | None, name: str = "") -> dict[str, CameraConfig]:
    """Map streams, each marked as compressed or not, to a config's cameras; without one, to new cameras."""
    if config:
        return {stream: _configured(stream, config, name) for stream in streams}
    if name:
        raise ValueError(f"--camera {name} picks a camera of a config file; add --config")
    cameras: dict[str, CameraConfig] = {}
    for stream, compressed in streams.items():
        cameras[stream] = _invented(stream, compressed, {camera.name for camera in cameras.values()})
    return cameras


def flown_output_topic(stream: str, camera: CameraConfig) -> str:
    """Return the full name that the markers would have had on the drone that recorded the stream."""
    if camera.output_topic.startswith("/"):
        return camera.output_topic
    namespace = _namespace(stream, camera) or ""
    return f"{namespace}/{camera.output_topic}"


def _namespace(stream: str, camera: CameraConfig) -> str | None:
    """Return the namespace in which the camera's input topic is this stream, if there is one."""
    recorded, wanted = ("/" + t.lstrip("/").removesuffix("/compressed") for t in (stream, camera.input_topic))
    return recorded.removesuffix(wanted) if recorded.endswith(wanted) else None


def _configured(stream: str, config: NodeConfig, name: str) -> CameraConfig:
    names = ", ".join(camera.name for camera in config.cameras)
    if name:
        for camera in config.cameras:
            if camera.name == name:
                return camera
        raise ValueError(f"the config has no camera {name}; choose from {names}")
    by_topic = [camera for camera in config.cameras if _namespace(stream, camera) is not None]
    by_name = [camera for camera in config.cameras if camera.name in stream.split("/")]
    for matching in (by_topic, by_name, list(config.cameras)):
        if len(matching) == 1:
            return matching[0]
    raise ValueError(
        f"which of the config's cameras ({names}) took {stream or 'these files'}? Say with --camera"
        + (", or leave the topic out with --topic" if stream else "")
    )


def _invented(stream: str, compressed: bool, taken: set[str]) -> CameraConfig:
    mrs = _MRS_TOPIC.fullmatch(stream)
    telling = mrs["name"] if mrs else "_".join(part for part in stream.split("/") if part not in _UNTELLING)
    name = re.sub(r"^[^A-Za-z]+|[^A-Za-z0-9_]", "", telling) or DEFAULT_CAMERA
    while name in taken:
        name += "2"
    camera = CameraConfig(name=name, input_topic=stream, compressed=compressed)
    if mrs and mrs["namespace"]:
        return dataclasses.replace(
            camera, output_topic=f"{mrs['namespace']}/{camera.output_topic}", sun_output_topic=""
        )
    return camera

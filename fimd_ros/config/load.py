"""Layers a config file of either kind under the parameters given directly."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from fimd_ros.config.model import Given, NodeConfig, build_config
from fimd_ros.config.ros_file import is_ros_file, ros_parameters
from fimd_ros.config.uvdar_file import tracker_topics, uvdar_parameters
from fimd_ros.config.yaml_file import expand_path, expand_variables, read_yaml

# rclpy declares these itself.
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")


def load_config(path: Path) -> NodeConfig:
    """Read a ROS parameter file or a uvdar_core config, as the node would."""
    layers = _Layers(node=None)
    layers.add_file(path.expanduser().absolute())
    return layers.config()


def node_config(parameters: Mapping[str, object], node: str, folder: Path) -> NodeConfig:
    """Combine a node's ROS parameters, whose relative paths start at `folder`, with their `config_path`."""
    layers = _Layers(node)
    layers.add(parameters, "parameters", folder)
    return layers.config()


@dataclass
class _Layers:
    """Sources of parameters. A source wins over the file that its `config_path` names."""

    node: str | None
    given: dict[str, Given] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    tracker_topics: tuple[str, ...] = ()
    files: list[Path] = field(default_factory=list)

    def add(self, parameters: Mapping[str, object], origin: str, folder: Path) -> None:
        ours = {key: value for key, value in parameters.items() if not key.startswith(_ROS_OWN)}
        for key, value in ours.items():
            if (key == "config_path" or key.endswith(".mask_file")) and isinstance(value, str) and value.strip():
                ours[key] = path = str(expand_path(expand_variables(value, f"{origin}: {key}"), folder))
                if key == "config_path":
                    self.add_file(Path(path))
        self.given |= {key: Given(value, origin) for key, value in ours.items()}

    def add_file(self, path: Path) -> None:
        if path.resolve() in self.files:
            raise ValueError(f"config_path leads back to {path}; remove config_path from that file")
        self.files.append(path.resolve())
        document = read_yaml(path)
        if is_ros_file(document):
            parameters = ros_parameters(document, path, self.node)
        else:
            parameters, warnings = uvdar_parameters(document, path)
            self.warnings += warnings
            self.tracker_topics = tracker_topics(document)
        self.add(parameters, str(path), path.parent)

    def config(self) -> NodeConfig:
        config = build_config(self.given)
        warnings = (*self.warnings, *config.warnings)
        return dataclasses.replace(config, tracker_topics=self.tracker_topics, warnings=warnings)

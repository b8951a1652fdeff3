"""Reads YAML as people save it. Scalars stay text, and each option then reads its own type."""

import json
import os
import re
from pathlib import Path
from typing import Any, ClassVar

import yaml

_MAX_BYTES = 4 << 20


class _TextLoader(yaml.SafeLoader):
    # YAML 1.1 would read 060 as 48, and a camera named `on` as true.
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, f"{key.value} is set twice; keep one", key.start_mark)
                seen.add(key.value)
        return node


def read_yaml(path: Path) -> dict[Any, Any]:
    """Return a file's top-level mapping, or raise a ValueError that names the file and the cause."""
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read the config file {path}: {error.strerror}; check the path") from error
    if len(raw) > _MAX_BYTES:
        raise ValueError(f"{path} is over {_MAX_BYTES >> 20} MB, too large for a config file; check the path")
    # Bytes of a legacy code page are harmless in a comment; in a path they lead to "no such file".
    text = raw.decode(json.detect_encoding(raw), errors="replace").replace("\N{NO-BREAK SPACE}", " ")
    text = re.sub(r"[ \t]+(?=\r?$)|(?<=:)\t+|\t+(?=#)", " ", text, flags=re.MULTILINE)
    try:
        document = yaml.load(text, _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = "; indent with spaces, not tabs" if "\\t" in str(error.problem) else ""
        raise ValueError(f"{path}{line}: not valid YAML: {error.problem}{hint}") from error
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"{path} is not YAML text; check the path") from error
    if not isinstance(document, dict):
        raise ValueError(f"{path} holds no `key: value` lines; start from config/one_camera.yaml")
    return document


def expand_variables(text: str, where: str) -> str:
    """Expand `$VAR` and `${VAR}`. An unset one is an error."""

    def value(match: re.Match[str]) -> str:
        name = match[1] or match[2]
        if name not in os.environ:
            raise ValueError(f"{where} uses ${name}, which is not set; export {name} or edit the value")
        return os.environ[name]

    return re.sub(r"\$\{(\w+)\}|\$([A-Za-z_]\w*)", value, text)


def expand_path(text: str, folder: Path) -> Path:
    """Expand `~`, and start a relative path at `folder`."""
    return folder / os.path.expanduser(text.strip())  # noqa: PTH111 - Path.expanduser raises on ~unknown

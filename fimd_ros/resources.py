"""Finds the shaders, launch files and configs, which live outside the Python package."""

from pathlib import Path


def resource_path(relative: str) -> Path:
    """Return the path of a shipped file, such as `config/one_camera.yaml`."""
    package = Path(__file__).resolve().parent
    # A checkout (also behind a symlink install) keeps them beside the package; an install, under its prefix.
    roots = [package.parent] if (package.parent / "package.xml").exists() else []
    roots += [prefix / "share" / "fimd_ros" for prefix in package.parents]
    for root in roots:
        if (root / relative).exists():
            return root / relative
    raise FileNotFoundError(f"{relative} is not installed with {package}; reinstall fimd_ros")

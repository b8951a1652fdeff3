"""Real parts that a user's machine may lack. CI has them all."""

import importlib
import json
import os
from pathlib import Path

import cv2
import pytest

ROOT = Path(__file__).resolve().parents[2]
REAL_FRAMES = ROOT.parent / "shared" / "frames"
REAL_FRAME_NAMES = [*(f"led_board_{n}.jpg" for n in range(1, 7)), "window_glare.png"]


def missing(reason):
    """Skip on a user's machine; fail in CI."""
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason, allow_module_level=True)


def require_module(name, remedy="run `make setup`"):
    try:
        return importlib.import_module(name)
    except ImportError as error:
        missing(f"{name} does not import ({error}); {remedy}")


def real_frame_path(name):
    if not REAL_FRAMES.is_dir():
        missing(f"the real camera frames are other people's data and are not in {REAL_FRAMES}")
    return REAL_FRAMES / name


def real_frame(name):
    return cv2.imread(str(real_frame_path(name)), cv2.IMREAD_GRAYSCALE)


def expected_result(name):
    return json.loads(real_frame_path("expected.json").read_text())[name]

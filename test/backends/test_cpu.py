import ctypes
import mmap

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings

from fimd_ros import Detector, Settings
from fimd_ros.simulation.worst_cases import crowded_frames
from support.cases import assert_same_detections, detection_cases
from support.parts import REAL_FRAME_NAMES, real_frame, require_module

require_module("numba")


def assert_equals_numpy(frame, settings, mask=None):
    expected = Detector(settings, "numpy", mask=mask).detect(frame)
    assert_same_detections(Detector(settings, "cpu", mask=mask).detect(frame), expected)


@hypothesis_settings(max_examples=600)
@given(detection_cases())
def test_equals_numpy(case):
    assert_equals_numpy(*case)


@pytest.mark.parametrize("name", REAL_FRAME_NAMES)
@pytest.mark.parametrize("masked", [False, True])
def test_equals_numpy_on_real_frames(name, masked):
    mask = real_frame("mask_752x480.png") if masked else None
    assert_equals_numpy(real_frame(name), Settings(threshold=60, threshold_diff=30, subpixel=True), mask)


@pytest.mark.parametrize("name", crowded_frames(1, 1))
@pytest.mark.parametrize("radii", [(1,), (3, 5)])
def test_equals_numpy_on_crowded_frames(name, radii):
    assert_equals_numpy(crowded_frames(301, 90)[name], Settings(radii=radii, min_sun_marker_distance=4))


@pytest.mark.parametrize("width", [1, 20, 127, 128, 129, 159, 161, 752])
@pytest.mark.parametrize("flush_left", [True, False])
def test_never_reads_outside_the_frame(width, flush_left):
    """Every row touches an unreadable page, so a stray read ends the test run with a segmentation fault."""
    height, page = 24, mmap.PAGESIZE
    pages = np.frombuffer(mmap.mmap(-1, (2 * height + 1) * page), np.uint8).reshape(-1, page)
    for guard in pages[::2]:
        assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(guard.ctypes.data), page, 0) == 0
    frame = pages[1::2, :width] if flush_left else pages[1::2, -width:]
    for content in crowded_frames(width, height).values():
        frame[:] = content
        for mask in (None, np.random.default_rng(0).random(frame.shape) < 0.99):
            assert_equals_numpy(frame, Settings(radii=(10, 1, 5), subpixel=True), mask)


def test_new_settings_sizes_and_layouts_compile_nothing():
    from fimd_ros.backends.kernels import classify

    frame = crowded_frames(300, 80)["noise"]
    with Detector(backend="cpu") as detector:
        for radius, view in enumerate([frame, frame[:9, :9], frame.T, frame[::-1], frame[:, :200], frame], 1):
            detector.settings = settings = Settings(threshold=radius, threshold_diff=radius, radii=(radius,))
            assert_same_detections(detector.detect(view), Detector(settings, "numpy").detect(view))
    assert len(classify.detect.signatures) == 1

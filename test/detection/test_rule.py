"""The reference backend against the rule's own words, in loops too slow for anything but a test."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given

from fimd_ros import Detector, Settings
from fimd_ros.detection.results import sun_points
from fimd_ros.detection.ring import ring_offsets
from support.cases import detection_cases
from support.parts import REAL_FRAME_NAMES, expected_result, real_frame


def verdict(frame, x, y, settings):
    centre = int(frame[y, x])
    for radius in settings.radii:
        if not (radius <= x < frame.shape[1] - radius and radius <= y < frame.shape[0] - radius):
            continue
        ring = [int(frame[y + dy, x + dx]) for dy, dx in ring_offsets(radius)]
        if centre - max(ring) > settings.threshold_diff:
            return "marker"
        if settings.detect_sun_points and settings.threshold_sun <= centre <= min(ring) + settings.threshold_diff:
            return "sun"
    return None


def markers_by_the_book(pixels, sun, settings):
    clusters = []
    for pixel in pixels:
        if (((sun - pixel[:2]) ** 2).sum(axis=1) < settings.min_sun_marker_distance**2).any():
            continue
        squared = [((c[:, 2] @ c[:, :2] / c[:, 2].sum() - pixel[:2]) ** 2).sum() for c in clusters]
        if squared and min(squared) < settings.merge_distance**2:
            nearest = np.argmin(squared)
            clusters[nearest] = np.vstack([clusters[nearest], pixel])
        else:
            clusters.append(pixel[None])
    strongest = np.argsort([-c[:, 2].sum() for c in clusters], kind="stable")[: settings.max_points_per_image]
    rows = []
    for cluster in (clusters[index] for index in sorted(strongest)):
        spread = np.cov(cluster[:, :2].T, fweights=cluster[:, 2]) if len(cluster) > 1 else 0
        rows.append([*np.average(cluster[:, :2], 0, cluster[:, 2]), *(spread + np.eye(2) / 12).ravel()])
    return np.reshape(rows, (-1, 6)), len(clusters) > len(rows)


@given(detection_cases())
def test_numpy_follows_the_rule(case):
    frame, settings, mask = case
    settings = dataclasses.replace(settings, subpixel=False)
    frame, mask = frame[:, :70], None if mask is None else mask[:, :70]
    found = Detector(settings, "numpy", mask=mask).detect(frame)

    seen = frame if mask is None else np.where(mask, frame, 0)
    verdicts = {(x, y): verdict(seen, x, y, settings) for y, x in np.argwhere(seen >= settings.threshold)}
    pixels = np.array([(x, y, seen[y, x]) for (x, y), kind in verdicts.items() if kind == "marker"], int)
    sun = np.array([xy for xy, kind in verdicts.items() if kind == "sun"], int).reshape(-1, 2)
    markers, overflowed = markers_by_the_book(pixels, sun, settings)

    assert found.marker_pixels.tolist() == pixels.tolist()
    assert sun_points(found.sun_runs).tolist() == sun.tolist()
    np.testing.assert_allclose(found.markers, markers, atol=1e-9)
    assert found.overflowed == overflowed


def test_rings_are_the_papers():
    assert [len(ring_offsets(r)) for r in range(1, 11)] == [4, 12, 16, 20, 24, 32, 36, 40, 48, 52]
    assert sorted(p for p in ring_offsets(5) if 0 <= p[0] <= p[1]) == [(0, 5), (1, 5), (2, 4), (3, 3)]


@pytest.mark.parametrize("name", REAL_FRAME_NAMES)
def test_real_frames_give_the_independent_result(name):
    found, expected = Detector(backend="numpy").detect(real_frame(name)), expected_result(name)
    assert (len(found.marker_pixels), found.sun_pixels) == (expected["marker_pixels"], expected["sun_pixels"])
    np.testing.assert_allclose(found.markers, np.reshape(expected["markers"], (-1, 6)), atol=1e-5)


def test_thinning_keeps_one_real_sun_pixel_in_every_cell_that_has_any():
    frame = np.random.default_rng(1).choice(np.uint8([255, 0]), (50, 70), p=[0.9, 0.1])
    runs = Detector(Settings(radii=(3,)), "numpy").detect(frame).sun_runs
    everything, thinned = sun_points(runs), sun_points(runs, grid=4)
    assert set(map(tuple, thinned)) < set(map(tuple, everything))
    assert sorted(map(tuple, thinned // 4)) == sorted(set(map(tuple, everything // 4)))

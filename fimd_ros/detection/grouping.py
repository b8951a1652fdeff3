"""Turns marker pixels into markers, written plainly: the sun filter, clustering and the cap."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from fimd_ros.detection.results import PIXEL_VARIANCE, Detections, MarkerPixels, SunRuns
from fimd_ros.detection.settings import Settings


def group_pixels(marker_pixels: MarkerPixels, sun_runs: SunRuns, settings: Settings) -> Detections:
    """Apply step 2 of the rule to pixels and runs that are in raster order."""
    kept = _away_from_sun(marker_pixels, sun_runs, settings.min_sun_marker_distance)
    clusters = _cluster(kept, settings.merge_distance)
    # The sort is stable, so the older of two equal clusters wins.
    by_strength = sorted(range(len(clusters)), key=lambda index: -clusters[index].weight)
    rows = [clusters[index].marker() for index in sorted(by_strength[: settings.max_points_per_image])]
    markers = np.array(rows, np.float64).reshape(-1, 6)
    return Detections(markers, marker_pixels, sun_runs, overflowed=len(rows) < len(clusters))


def _away_from_sun(pixels: MarkerPixels, sun_runs: SunRuns, distance: float) -> MarkerPixels:
    if not len(pixels) or not len(sun_runs):
        return pixels
    x, y, _ = pixels.astype(np.int64).T
    run_y, first, length = sun_runs.astype(np.int64).T
    raster_order = (run_y << 32) + first
    near = np.zeros(len(pixels), bool)
    reach = math.ceil(distance)
    for dy in range(max(-reach, run_y[0] - y[-1]), min(reach, run_y[-1] - y[0]) + 1):
        # In any one row, the nearest sun pixel lies in the run just before or just after x.
        after = np.searchsorted(raster_order, ((y + dy) << 32) + x)
        for run in (np.maximum(after - 1, 0), np.minimum(after, len(sun_runs) - 1)):
            dx = x - np.clip(x, first[run], first[run] + length[run] - 1)
            near |= dx * dx + (run_y[run] - y) ** 2 < distance * distance
    return pixels[~near]


@dataclass
class _Cluster:
    """Weighted sums. They are whole numbers, so every implementation gets the same bits from them."""

    weight: int = 0
    sum_x: int = 0
    sum_y: int = 0
    sum_xx: int = 0
    sum_xy: int = 0
    sum_yy: int = 0
    origin_x: int = 0
    origin_y: int = 0

    def add(self, x: int, y: int, weight: int) -> None:
        dx, dy = x - self.origin_x, y - self.origin_y
        self.weight += weight
        self.sum_x += weight * x
        self.sum_y += weight * y
        # Second moments are taken about the first pixel, which keeps them small and the covariance precise.
        self.sum_xx += weight * dx * dx
        self.sum_xy += weight * dx * dy
        self.sum_yy += weight * dy * dy

    def mean(self) -> tuple[float, float]:
        return self.sum_x / self.weight, self.sum_y / self.weight

    def marker(self) -> tuple[float, ...]:
        sum_dx = float(self.sum_x - self.weight * self.origin_x)
        sum_dy = float(self.sum_y - self.weight * self.origin_y)
        freedom = max(self.weight - 1, 1)
        c00 = (self.sum_xx - sum_dx * sum_dx / self.weight) / freedom + PIXEL_VARIANCE
        c01 = (self.sum_xy - sum_dx * sum_dy / self.weight) / freedom
        c11 = (self.sum_yy - sum_dy * sum_dy / self.weight) / freedom + PIXEL_VARIANCE
        return (*self.mean(), c00, c01, c01, c11)


def _cluster(pixels: MarkerPixels, merge_distance: float) -> list[_Cluster]:
    clusters: list[_Cluster] = []
    # Clusters are filed under the grid cell of their mean, so a pixel need only look in nine cells.
    cell_size = max(math.ceil(merge_distance), 1)
    cells: defaultdict[tuple[int, int], set[int]] = defaultdict(set)

    def cell_of(x: float, y: float) -> tuple[int, int]:
        return int(x) // cell_size, int(y) // cell_size

    def squared_distance(index: int, x: int, y: int) -> float:
        mean_x, mean_y = clusters[index].mean()
        return (x - mean_x) * (x - mean_x) + (y - mean_y) * (y - mean_y)

    for x, y, value in pixels.tolist():
        column, row = cell_of(x, y)
        nearby = [i for dx in (-1, 0, 1) for dy in (-1, 0, 1) for i in cells.get((column + dx, row + dy), ())]
        squared, index = min(((squared_distance(i, x, y), i) for i in nearby), default=(math.inf, 0))
        if squared < merge_distance * merge_distance:
            cells[cell_of(*clusters[index].mean())].remove(index)
        else:
            index = len(clusters)
            clusters.append(_Cluster(origin_x=x, origin_y=y))
        clusters[index].add(x, y, value)
        cells[cell_of(*clusters[index].mean())].add(index)
    return clusters

"""Times methods against each other."""

import time
from collections.abc import Sequence

import numpy as np

from benchmarks.methods import Method
from fimd_ros.detection.frames import Image


def time_methods(methods: Sequence[Method], frames: Sequence[Image], seconds: float) -> dict[str, np.ndarray]:
    """Return microseconds per call, cycling through the frames for about `seconds` per method.

    The methods take turns, so a busy moment on the machine slows them all and leaves their ratios alone.
    """
    rounds, clock = 5, time.perf_counter_ns
    times: dict[str, list[int]] = {method.name: [] for method in methods}
    for _ in range(rounds):
        for method in methods:
            run, samples = method.run, times[method.name]
            run(frames[-1])
            until = clock() + seconds * 1e9 / rounds
            while clock() < until:
                for frame in frames:
                    began = clock()
                    run(frame)
                    samples.append(clock() - began)
    return {name: np.array(samples) / 1e3 for name, samples in times.items()}


def medians(methods: Sequence[Method], frames: Sequence[Image], seconds: float) -> dict[str, float]:
    return {name: float(np.median(times)) for name, times in time_methods(methods, frames, seconds).items()}

"""`fimd warm`."""

import argparse

from fimd_ros import Detector


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Run it after installing or upgrading, on the drone and as the user who flies."


def run(arguments: argparse.Namespace) -> int:
    for backend in ("cpu", "sequential"):
        with Detector(backend=backend) as detector:
            print(f"{backend} is compiled: {detector.description}", flush=True)
    return 0

"""Starts and stops ROS for one program."""

import contextlib
from collections.abc import Iterator

import rclpy
from rclpy.context import Context


@contextlib.contextmanager
def ros_context(arguments: list[str] | None = None) -> Iterator[Context]:
    """Yield a context of its own, for which rclpy installs no signal handlers."""
    context = Context()
    try:
        rclpy.init(args=arguments or [], context=context)
    except RuntimeError as error:
        raise ValueError(f"ROS did not accept its arguments or parameter files: {error}") from error
    try:
        yield context
    finally:
        context.try_shutdown()

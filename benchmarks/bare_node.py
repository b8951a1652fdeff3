"""The least that an rclpy node can do: take a serialized image and publish an empty message."""

import contextlib

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Image, PointCloud2

from benchmarks.rig import output_topic


def main() -> None:
    rclpy.init()
    node, empty = rclpy.create_node("bare"), serialize_message(PointCloud2())
    publisher = node.create_publisher(PointCloud2, output_topic("bare"), 10)
    node.create_subscription(Image, "bare/image_raw", lambda _: publisher.publish(empty), 10, raw=True)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()

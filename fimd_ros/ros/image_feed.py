"""Takes serialized images straight from the middleware, on the calling thread."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from sensor_msgs.msg import CompressedImage, Image

from fimd_ros.config.model import CameraConfig

_WAIT_NS = 100_000_000


class _KeepExecutorOut(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


class ImageFeed:
    """Bypasses rclpy's executor, which rebuilds its wait set in Python for every message.

    Only a reliable subscription gets lost fragments resent, and only a best-effort one hears a best-effort
    camera. So `auto` holds both until the reliable one delivers, and both again when that one has no camera.
    """

    def __init__(self, node: Node, config: CameraConfig) -> None:
        self._node, self._config = node, config
        only_best_effort = config.reliability == "best_effort"
        self._main = self._subscribe(
            ReliabilityPolicy.BEST_EFFORT if only_best_effort else ReliabilityPolicy.RELIABLE
        )
        self._standby: Subscription | None = None
        self._taken_on_standby: deque[int] = deque(maxlen=config.queue_depth)
        self._wait_set = rclpy_implementation.WaitSet(2, 0, 0, 0, 0, 0, node.context.handle)
        self._add_standby_if_needed()

    def messages(self) -> Iterator[bytes]:
        """Wait briefly, and yield what has arrived."""
        self._wait_set.clear_entities()
        for subscription in (self._main, self._standby):
            if subscription:
                self._wait_set.add_subscription(subscription.handle)
        self._wait_set.wait(_WAIT_NS)

        if taken := self._take(self._main):
            message, sent_at = taken
            self._drop_standby()
            # Both subscriptions may have received it, and it must not be repeated or follow a later frame.
            if self._taken_on_standby and self._taken_on_standby[0] <= sent_at <= self._taken_on_standby[-1]:
                return
            self._taken_on_standby.clear()
            yield message
        elif self._standby and (taken := self._take(self._standby)):
            message, sent_at = taken
            self._taken_on_standby.append(sent_at)
            yield message
        else:
            self._add_standby_if_needed()

    def close(self) -> None:
        """Let go of the middleware before the node does."""
        self._wait_set.destroy_when_not_in_use()

    def _subscribe(self, reliability: ReliabilityPolicy) -> Subscription:
        return self._node.create_subscription(
            CompressedImage if self._config.compressed else Image,
            self._config.input_topic,
            lambda _: None,
            QoSProfile(depth=self._config.queue_depth, reliability=reliability),
            callback_group=_KeepExecutorOut(),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            raw=True,
        )

    @staticmethod
    def _take(subscription: Subscription) -> tuple[bytes, int] | None:
        taken = subscription.handle.take_message(subscription.msg_type, True)
        return None if taken is None else (taken[0], taken[1]["source_timestamp"])

    def _add_standby_if_needed(self) -> None:
        if self._config.reliability != "auto" or self._standby:
            return
        heard = self._main.get_publisher_count()
        if not heard or heard < self._node.count_publishers(self._main.topic_name):
            self._standby = self._subscribe(ReliabilityPolicy.BEST_EFFORT)

    def _drop_standby(self) -> None:
        if self._standby:
            self._node.destroy_subscription(self._standby)
            self._standby = None

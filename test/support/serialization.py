from rclpy.serialization import deserialize_message, serialize_message


def assert_serialized_like_rclpy(ours, message):
    """Compare byte for byte, except that rclpy leaves its padding uninitialised where we write zeros."""
    theirs = serialize_message(message)
    assert deserialize_message(ours, type(message)) == message
    assert 0 <= len(theirs) - len(ours) < 8
    assert all(our in (their, 0) for our, their in zip(ours, theirs, strict=False))

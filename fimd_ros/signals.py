"""The signals that ask a program to stop."""

import signal
from typing import Any


def on_stop_signals(handler: Any) -> dict[signal.Signals, Any]:
    """Give SIGINT and SIGTERM one handler, even where a shell has them ignored. Return their previous ones."""
    return {number: signal.signal(number, handler) for number in (signal.SIGINT, signal.SIGTERM)}

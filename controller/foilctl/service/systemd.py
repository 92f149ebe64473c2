"""Tell systemd that the service is ready, and that its loop still turns."""

import contextlib
import os
import socket
import time


class Notifier:
    """Does nothing unless systemd started this process."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) if address else None
        self._feed_every = int(os.environ.get("WATCHDOG_USEC", 0)) / 4e6
        self._fed_at = 0.0

    def ready(self, status: str) -> None:
        self._send(f"READY=1\nSTATUS={' '.join(status.split())}")

    def alive(self) -> None:
        """Feed the watchdog. Only the control loop calls this, so a loop that hangs is restarted."""
        if self._feed_every and (now := time.monotonic()) - self._fed_at >= self._feed_every:
            self._fed_at = now
            self._send("WATCHDOG=1")

    def close(self) -> None:
        self._send("STOPPING=1")
        if self._socket:
            self._socket.close()

    def _send(self, text: str) -> None:
        if self._socket:
            with contextlib.suppress(OSError):
                self._socket.sendto(text.encode(), socket.MSG_DONTWAIT, self._address)

"""Ending on a signal, also in the middle of a long call into compiled code."""

import os
import signal
import socket
import threading
import time

_GRACE_S = 5.0


def end_soon_after_termination(grace_s: float = _GRACE_S) -> None:
    """Python runs its handlers only between calls, but tells of a signal on a socket at once."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)

    def watch() -> None:
        with reader, writer:
            while reader.recv(1)[0] != signal.SIGTERM:
                pass
            time.sleep(grace_s)
            os._exit(128 + signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()

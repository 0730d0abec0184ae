"""Make sure that Ctrl-C ends a command.

Python ignores a `KeyboardInterrupt` that is raised in a finalizer or a callback, and imports run
many of those. It also raises none during a long call into a library. In these cases we exit at
once. That loses nothing, because files are written atomically, and workers end with their parent.
"""

import contextlib
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator

from .output import note

GRACE_SECONDS = 1.2
INTERRUPTED = 130
SHOW_CURSOR = "\x1b[?25h"


@contextlib.contextmanager
def ended_by_ctrl_c() -> Iterator[None]:
    """End the process if it is still running `GRACE_SECONDS` after a Ctrl-C in this block."""
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    threading.Thread(target=_exit_after_sigint, args=(receiver,), daemon=True).start()
    before = signal.set_wakeup_fd(sender.fileno())
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        sender.close()


def _exit_after_sigint(receiver: socket.socket) -> None:
    with receiver:
        while numbers := receiver.recv(16):
            if signal.SIGINT in numbers:
                time.sleep(GRACE_SECONDS)
                note(f"{SHOW_CURSOR if sys.stderr.isatty() else ''}Stopped.")
                os._exit(INTERRUPTED)

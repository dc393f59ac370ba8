"""The command line. It may import any package but `testing`."""

import os
import signal
import sys
import threading
from typing import NoReturn

__all__ = ["main"]

INTERRUPTED = 130


def main() -> NoReturn:
    # A Ctrl-C inside an import can come out as any error, so until they end it exits at once.
    ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    ours = ours and threading.current_thread() is threading.main_thread()
    if ours:
        signal.signal(signal.SIGINT, _exit_at_once)
    from funboot.cli.app import run

    sys.exit(run(lambda: ours and signal.signal(signal.SIGINT, signal.default_int_handler)))


def _exit_at_once(*_: object) -> NoReturn:
    os.write(2, b"funboot: Interrupted.\n")
    os._exit(INTERRUPTED)

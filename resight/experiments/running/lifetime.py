"""Tie a worker's life to its parent's."""

import ctypes
import os
import signal
import sys
import threading
import time

_PR_SET_PDEATHSIG = 1


def follow_parent(parent: int, lasting_thread: bool) -> None:
    """Leave interrupts to the parent, and end this process when the parent ends in any way.

    ``lasting_thread`` says that this process is not needed once the thread that started it ends.
    """
    # Ctrl-C reaches every process of the group; the parent alone should answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux" and lasting_thread:
        # Only the kernel can end a process whose compiled code never lets another thread run.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_outlast, args=(parent,), daemon=True).start()


def _outlast(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(1)
    os._exit(1)

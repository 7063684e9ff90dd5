"""Ends a process and all that it has started. As a script, it does so once its standard input closes.

The fuzzer holds the other end of that pipe and never writes to it, so the read returns only when the fuzzer has
died, however it died. The watchdog is a process of its own, because a solver stuck in compiled code would let no
thread run. It imports nothing from geicheck, to start quickly.
"""

import contextlib
import os
import signal
import sys


def has_process_groups() -> bool:
    """False on Windows, where psutil finds a process's descendants instead."""
    return hasattr(os, "killpg")


def end_with_descendants(pid: int) -> None:
    """Where there are process groups, the process must lead one."""
    if has_process_groups():
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
        return
    import psutil

    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        # While it is suspended, it can start no child that the list would miss.
        with contextlib.suppress(psutil.AccessDenied):
            process.suspend()
        for child in process.children():
            end_with_descendants(child.pid)
        process.kill()


if __name__ == "__main__":
    os.read(0, 1)
    end_with_descendants(int(sys.argv[1]))

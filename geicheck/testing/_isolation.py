"""Calls a function or a program in another process, with a time limit."""

import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Literal

from geicheck._support.errors import InputError, require
from geicheck.testing import _host, _shell, _watchdog

IMPORT_SECONDS = 120
"""Importing a solver is not solving, and may well take longer."""
STDERR_BYTES = 400
"""Bytes of standard error that are kept to explain a fault."""
DRAIN_SECONDS = 1
"""How long to wait for the last of standard error, which a stray descendant may hold open."""


class CallFailed(Exception):
    """A call crashed, hung or gave nonsense. The text continues a sentence that starts with what was called."""


@dataclass(frozen=True)
class Isolated:
    """`module:function`, or a shell command, as run from `folder`. Its process serves until it misbehaves."""

    kind: Literal["function", "command"]
    target: str
    folder: str
    timeout: float

    def __call__(self, *arguments: Any) -> Any:
        self.start()
        process = _running()[self]
        try:
            process.send(arguments)
            reply = process.receive(self.timeout)
        except BaseException:
            self.stop()
            raise
        if "value" in reply:
            return reply["value"]
        stderr_clause = self.stop()
        if "status" in reply and _shell.could_not_run(self.target, reply["status"], self.folder):
            raise self._unusable("the shell could not run it" + stderr_clause)
        raise CallFailed(reply["fault"] + stderr_clause)

    def start(self) -> None:
        """Raises `InputError` if the function cannot be imported."""
        if self not in _running():
            process = _running()[self] = _Process(self)
            reply = process.receive(max(self.timeout, IMPORT_SECONDS))
            if "value" not in reply:
                raise self._unusable((reply.get("unusable") or f"it {reply['fault']}") + self.stop())

    def stop(self) -> str:
        """End the process and all that it started. Returns the end of its standard error, as a clause."""
        process = _running().pop(self, None)
        text = " ".join(process.end().split()) if process else ""
        return f"; its standard error ended with {text!r}" if text else ""

    def _unusable(self, reason: str) -> InputError:
        return InputError(f"The {self.kind} {self.target!r} cannot be started from {self.folder}: {reason}.")


_threads = threading.local()


def _running() -> dict[Isolated, "_Process"]:
    """This thread's processes. A cluster's worker runs several tasks at once, each in a thread."""
    running: dict[Isolated, _Process] = vars(_threads).setdefault("running", {})
    return running


def _start_watchdog(pid: int) -> subprocess.Popen[bytes]:
    # Python starts faster with -S, which leaves out installed packages such as psutil.
    options = "-PS" if _watchdog.has_process_groups() else "-P"
    return subprocess.Popen(
        [sys.executable, options, _watchdog.__file__, str(pid)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


class _Process:
    def __init__(self, call: Isolated) -> None:
        if not _watchdog.has_process_groups():
            require("psutil", "fuzz", "Ending a solver's processes on this system")
        self._process = subprocess.Popen(
            [sys.executable, "-P", _host.__file__, call.kind, call.target],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            # A cluster's worker may lack the folder, and have the solver installed instead.
            cwd=call.folder if Path(call.folder).is_dir() else None,
            start_new_session=True,
        )
        self._watchdog = _start_watchdog(self._process.pid)
        self._replies: queue.Queue[bytes] = queue.Queue()
        self._errors = b""
        threading.Thread(target=self._read_replies, args=(self._process.stdout,), daemon=True).start()
        self._error_reader = threading.Thread(target=self._read_errors, args=(self._process.stderr,), daemon=True)
        self._error_reader.start()

    def send(self, arguments: tuple[Any, ...]) -> None:
        assert self._process.stdin is not None
        self._errors = b""
        # If the process has died, `receive` will say how.
        with contextlib.suppress(OSError):
            self._process.stdin.write(json.dumps(arguments).encode() + b"\n")
            self._process.stdin.flush()

    def receive(self, timeout: float) -> dict[str, Any]:
        try:
            line = self._replies.get(timeout=min(timeout, threading.TIMEOUT_MAX))
            if not line.endswith(b"\n"):
                return {"fault": _host.describe_status(self._process.wait(timeout))}
        except (queue.Empty, subprocess.TimeoutExpired):
            return {"fault": f"gave no answer within {timeout:g} s"}
        reply: dict[str, Any] = json.loads(line)
        return reply

    def end(self) -> str:
        assert self._process.stdin is not None
        _watchdog.end_with_descendants(self._process.pid)
        self._watchdog.kill()
        self._watchdog.communicate()
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        self._error_reader.join(DRAIN_SECONDS)
        return self._errors.decode(errors="replace")

    def _read_replies(self, stream: IO[bytes]) -> None:
        with stream:
            for line in stream:
                self._replies.put(line)
        self._replies.put(b"")

    def _read_errors(self, stream: IO[bytes]) -> None:
        with stream:
            while chunk := os.read(stream.fileno(), 2**16):
                self._errors = (self._errors + chunk)[-STDERR_BYTES:]

"""A script that runs somebody's function or program, in a process that can crash or be ended without harm.

It reads one JSON list of arguments a line, and answers each with a line that holds `value`, `fault` (the
solver misbehaved) or `unusable` (it could not be imported). A program's fault also has its exit `status`.
The script imports nothing from geicheck, to start quickly.
"""

import contextlib
import faulthandler
import functools
import importlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

LONGEST_ANSWER = 2**24
"""Bytes: thousands of times the answer to any drawn economy."""
EXCERPT = 80
GAVE_UP = ("failed", "pseudo-equilibrium")

Reply = dict[str, Any]


def describe_exception(error: BaseException) -> str:
    """The exception, and the last line of Python that it passed through."""
    summary = traceback.format_exception_only(error)[-1].strip()
    frames = traceback.extract_tb(error.__traceback__)
    return f"{summary} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else summary


def describe_status(status: int) -> str:
    with contextlib.suppress(ValueError):
        return f"was ended by {signal.Signals(-status).name}"
    return f"exited with status {status}"


def gave_up(answer: Any) -> bool:
    """Whether a solver says that it found no equilibrium."""
    status = answer.get("status") if isinstance(answer, dict) else None
    return answer is None or (isinstance(status, str) and status in GAVE_UP)


def plain(value: Any) -> Any:
    """What JSON is to hold for an array or a result."""
    for method in ("to_dict", "tolist", "__float__"):
        if hasattr(value, method):
            return getattr(value, method)()
    raise TypeError(f"a {type(value).__name__} is not plain data")


def _call_function(function: Callable[..., Any], *arguments: Any) -> Reply:
    try:
        value = function(*arguments)
    except BaseException as error:
        return {"fault": f"raised {describe_exception(error)}"}
    try:
        return {"value": json.loads(json.dumps(value, default=plain))}
    except (TypeError, ValueError, RecursionError) as error:
        return {"fault": f"returned something that JSON cannot hold: {error}"}


def _call_command(command: str, economy: Any) -> Reply:
    # From a file, so that a program that never reads its input blocks nothing.
    with tempfile.TemporaryFile() as request:
        request.write(json.dumps(economy).encode() + b"\n")
        request.seek(0)
        process = subprocess.Popen(command, shell=True, stdin=request, stdout=subprocess.PIPE)
    assert process.stdout is not None
    with process.stdout:
        output = process.stdout.read(LONGEST_ANSWER)
    if len(output) == LONGEST_ANSWER:
        return {"fault": f"printed more than {LONGEST_ANSWER >> 20} MiB"}
    status = process.wait()
    exited = {"fault": describe_status(status), "status": status}
    try:
        value = json.loads(output)
    except (ValueError, RecursionError):
        printed = repr(output[:EXCERPT].decode(errors="replace")) if output else "nothing"
        return exited if status else {"fault": f"printed {printed}, which is not one JSON document"}
    return exited if status and not gave_up(value) else {"value": value}


def _load(kind: str, target: str) -> Callable[..., Reply]:
    if kind == "command":
        return functools.partial(_call_command, target)
    module, _, name = target.partition(":")
    function: Any = functools.reduce(getattr, name.split("."), importlib.import_module(module))
    if not callable(function):
        raise TypeError(f"{name} is not a function")
    return functools.partial(_call_function, function)


def _serve(kind: str, target: str) -> None:
    # The solver keeps standard error, but can neither read the requests nor write among the replies.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    faulthandler.enable(all_threads=False)
    sys.path.insert(0, str(Path.cwd()))
    sys.argv = [target]

    def reply(content: Reply) -> None:
        text = json.dumps(content)
        too_long = json.dumps({"fault": f"returned more than {LONGEST_ANSWER >> 20} MiB"})
        print(text if len(text) < LONGEST_ANSWER else too_long, file=replies, flush=True)

    try:
        call = _load(kind, target)
    except BaseException as error:
        reply({"unusable": traceback.format_exception_only(error)[-1].strip()})
        return
    reply({"value": "ready"})
    for line in requests:
        reply(call(*json.loads(line)))


if __name__ == "__main__":
    _serve(*sys.argv[1:])

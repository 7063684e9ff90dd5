"""The entry point: picks the command, and turns each way of ending into an exit status."""

import argparse
import contextlib
import importlib
import io
import os
import sys
import traceback
from collections.abc import Sequence
from typing import NoReturn

from geicheck._cli.common import tell
from geicheck._support.control_characters import printable
from geicheck._support.errors import InputError
from geicheck._support.version import __version__

COMMANDS = {
    "check": "check",
    "solve": "solve",
    "verify": "verify",
    "equilibria": "equilibria",
    "prove": "prove",
    "report": "report",
    "plot": "plot",
    "sweep": "sweep",
    "fuzz": "fuzz",
    "list": "listing",
    "init": "init",
    "template": "template",
    "schema": "schema",
    "export": "export",
}
"""The module of each command. It has `add_arguments` and `run`, and its docstring is the help."""

BAD_INPUT = 2
INTERNAL_FAULT = 70
# What a shell reports for a process that SIGINT or SIGPIPE ended.
INTERRUPTED = 130
PIPE_CLOSED = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        # argparse repeats an unknown argument as it was typed.
        super().error(printable(message))


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="geicheck",
        description="A referee for equilibria of economies with incomplete financial markets.",
        epilog="Start with `geicheck check bde`. Exit status: 0 yes, 1 no, 2 the input or the call is wrong.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"geicheck {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module_name in COMMANDS.items():
        module = importlib.import_module(f"geicheck._cli.{module_name}")
        description = module.__doc__ or ""
        # An abbreviated flag would stop working as soon as a later release added a similar one.
        command = commands.add_parser(
            name, help=description.partition("\n")[0], description=description, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    try:
        _tolerate_any_encoding()
        args = build_parser().parse_args(argv)
        status: int = args.run(args)
        sys.stdout.flush()
    except InputError as error:
        for problem in error.problems:
            tell(f"error: {problem}")
        return BAD_INPUT
    except KeyboardInterrupt:
        tell("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return PIPE_CLOSED
    except MemoryError:
        tell("error: out of memory. Merge identical agents with `count`, or use fewer states or goods.")
        return BAD_INPUT
    except OSError as error:
        tell(f"error: {error}")
        _discard_output()
        return BAD_INPUT
    except Exception:
        # Python's own status would be 1, which here means that the answer is no.
        print(*map(printable, traceback.format_exc().splitlines()), sep="\n", file=sys.stderr)
        tell("error: this is a fault in geicheck, not a verdict. Please report it with the input.")
        return INTERNAL_FAULT
    return status


def _tolerate_any_encoding() -> None:
    """Files and pipes get UTF-8 whatever the locale, and a terminal gets escapes for what it cannot show."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")


def _discard_output() -> None:
    """Python flushes standard output once more on leaving, which would fail again."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

"""Options and output that several commands share."""

import argparse
import json
import sys
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from geicheck._core.economy import Economy
    from geicheck._tables.model import Document

FORMATS = ("text", "json", "markdown", "csv", "latex", "html")
ECONOMY_HELP = "a TOML or JSON file, or the name of a bundled economy (see `geicheck list`)"


class Printable(Protocol):
    def to_dict(self) -> dict[str, Any]: ...

    def _document(self) -> "Document": ...


def add_economy(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("economy", metavar="ECONOMY", help=ECONOMY_HELP)


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--format", choices=FORMATS, default="text", help="how to print (default: text)")


def add_verbose(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-v", "--verbose", action="store_true", help="print every table in full, and not a summary")


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="seed of random choices (default: 0)")


def add_tol(parser: argparse.ArgumentParser, default: float = 1e-9) -> None:
    parser.add_argument(
        "--tol", type=float, default=default, help=f"bound on the verifier's errors (default: {default:g})"
    )


def add_workers(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, default=1, metavar="N", help="local processes (default: 1)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def add_solver_options(parser: argparse.ArgumentParser) -> None:
    """The options that `solver_options` reads back."""
    add_seed(parser)
    add_tol(parser)
    parser.add_argument("--backend", choices=("newton", "ipopt", "path"), help="what solves the MCP (default: newton)")
    parser.add_argument("--max-seconds", type=float, metavar="S", help="time limit of each solve")
    parser.add_argument("--max-iterations", type=int, metavar="N", help="iteration limit, over all restarts")
    parser.add_argument("--max-restarts", type=int, metavar="N", help="limit on restarts")


def solver_options(args: argparse.Namespace) -> dict[str, Any]:
    """Keyword arguments for `solve` and `check`. What the user left out keeps its default there."""
    names = ("seed", "tol", "backend", "max_seconds", "max_iterations", "max_restarts")
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def load_economy(name_or_path: str) -> "Economy":
    """Load an economy, and tell the user what was adjusted in it."""
    from geicheck._files.economies import load

    economy = load(name_or_path)
    for note in economy.notes:
        tell(f"note: {note}")
    return economy


def tell(message: str) -> None:
    """Write one line to standard error. Control characters in users' text are spelled out."""
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in message)
    print(f"geicheck: {text}", file=sys.stderr)


def emit(args: argparse.Namespace, printable: Printable) -> None:
    """Print in the format that the user asked for."""
    from geicheck._tables.render import render

    if args.format == "json":
        print(json.dumps(printable.to_dict(), allow_nan=False))
        return
    # Only the terminal gets a summary, and only from a command that has --verbose.
    is_brief = args.format == "text" and not getattr(args, "verbose", True)
    document = getattr(printable, "_summary", printable._document)() if is_brief else printable._document()
    print(render(document, args.format).rstrip("\n"))

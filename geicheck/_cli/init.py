"""Write a commented economy to edit, or a copy of a bundled one."""

import argparse

from geicheck._cli.common import tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="a .toml or .json file (default: economy.toml), or a bundled name to copy to NAME.toml",
    )
    parser.add_argument("--from", dest="bundled", metavar="NAME", help="copy this bundled economy")
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def run(args: argparse.Namespace) -> int:
    import shlex
    from pathlib import Path

    from geicheck._files.economies import STARTER, bundled_names, bundled_path, load
    from geicheck._files.writing import check_new, to_json, write_atomically
    from geicheck._support.errors import InputError

    bundled, file = args.bundled, "economy.toml" if args.file is None else args.file
    if bundled is None and file in bundled_names():
        bundled, file = file, f"{file}.toml"
    source = STARTER if bundled is None else bundled_path(bundled)
    suffix = Path(file).suffix.lower()
    if suffix not in ("", ".toml", ".json"):
        raise InputError(f"{file}: expected a name that ends in .toml or .json")
    if not args.force:
        check_new(file)
    write_atomically(file, to_json(load(source).to_dict()) if suffix == ".json" else source.read_bytes())
    tell(f"wrote {file}. Edit it, then run: geicheck check {shlex.quote(file)}")
    return 0

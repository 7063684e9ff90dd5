"""Print the JSON Schema of an economy file, for editors."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command has none."""


def run(args: argparse.Namespace) -> int:
    from geicheck._files.writing import to_json
    from geicheck._parsing.schema import full_schema

    print(to_json(full_schema()), end="")
    return 0

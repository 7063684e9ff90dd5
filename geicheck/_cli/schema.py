"""Print the JSON Schema of an economy file, for editors."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command has none."""


def run(args: argparse.Namespace) -> int:
    from geicheck._parsing.schema import SCHEMA_TEXT

    print(SCHEMA_TEXT, end="")
    return 0

"""The command line of `orcloop sweep`. Its imports stay light, so that --help answers at once."""

import argparse

from orcloop.harness.arguments import Arguments


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""


def act(arguments: Arguments) -> None:
    """Run the command."""
    raise NotImplementedError

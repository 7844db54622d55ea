"""The command line of `orcloop reproduce`. Its imports stay light, so that --help answers at once."""

import argparse

from orcloop.harness.arguments import Arguments, result_folder


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "papers",
        metavar="PAPER",
        nargs="*",
        help="hernandez, zhang-ladrc, li, zhang-moeda or pili (default: all five)",
    )
    parser.add_argument(
        "--out", metavar="DIR", help="the report's folder (default: a new one under results/)"
    )
    parser.add_argument("--jobs", metavar="N", type=int, help="processes to use (default: one for each core)")
    parser.add_argument("--overwrite", action="store_true", help="replace what an earlier call wrote there")


def act(arguments: Arguments) -> None:
    """Run the command. A claim that does not hold is a result, so only a failed run is an error."""
    from orcloop.harness.reproduce.command import reproduce

    options = {"jobs": arguments.jobs, "overwrite": arguments.overwrite}
    with result_folder(arguments.out, "papers") as out:
        print(reproduce(arguments.papers or None, out=out, progress=True, **options))

"""The command line of `orcloop reproduce`. Its imports stay light, so that --help answers at once."""

import argparse
from contextlib import suppress
from pathlib import Path

from orcloop.harness.arguments import Arguments
from orcloop.harness.errors import RunError, SaveError
from orcloop.harness.output import new_folder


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

    out = Path(arguments.out or new_folder("papers"))
    try:
        result = reproduce(
            arguments.papers or None,
            jobs=arguments.jobs,
            out=out,
            overwrite=arguments.overwrite,
            progress=True,
        )
    except SaveError as error:
        print(error.result)
        raise
    except RunError as error:
        if error.result is not None:
            print(f"{error.result}\n\nIncomplete report: {out / 'report.html'}")
        raise
    else:
        print(f"{result}\n\nRules, evidence and figures: {out / 'report.html'}")
    finally:
        if not arguments.out:
            with suppress(OSError):  # these go only if nothing was written
                out.rmdir()
                out.parent.rmdir()

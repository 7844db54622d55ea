"""The command line. It imports the harness only after parsing, so that --help answers at once."""

import argparse
import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orcloop
from orcloop.harness.arguments import Arguments, assignments, result_folder
from orcloop.harness.errors import InputError, RunError
from orcloop.harness.reproduce import options as reproduce
from orcloop.harness.sweep import options as sweep

_ALL_PLATFORMS = "compile for Linux, Windows and macOS; needs the zig extra"


def main(argv: Sequence[str] | None = None) -> int:
    """Run `orcloop`, and return its exit status."""
    arguments = _parser().parse_args(argv)
    return _exit_status(arguments.action, arguments)


def build_main(argv: Sequence[str] | None = None, default_out: Path = Path("fmus")) -> int:
    """Run `build_fmus.py`, and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="build_fmus.py", description="Build FMUs from the Modelica library."
    )
    _add_build_options(parser, default_out)
    return _exit_status(_build, parser.parse_args(argv))


def _exit_status(action: Callable[[Arguments], None], arguments: Arguments) -> int:
    from orcloop.harness.report.settings_folder import keep_matplotlib_in_cache  # not needed for --help

    keep_matplotlib_in_cache()
    log, handler = logging.getLogger("orcloop"), logging.StreamHandler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        action(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # a reader such as `head` has seen enough, and the result is saved
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("error: interrupted", file=sys.stderr)
        return 1
    finally:
        log.removeHandler(handler)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="orcloop",
        description="Closed-loop control studies of organic Rankine cycle plants.",
        epilog="Exit status: 0 done, 1 the run failed, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"orcloop {orcloop.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: Callable[[Arguments], None], summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        sub.set_defaults(action=action)
        return sub

    command("list", _list, "list the shipped plants, scenarios and controllers")
    controller = "a shipped name, an entry of the scenario, file.py:ClassName, or an FMU"
    run = command("run", _run, "run one controller on a scenario")
    run.add_argument("--controller", metavar="C", help=controller)
    compare = command("compare", _compare, "run several controllers on a scenario, and score them")
    compare.add_argument("--controller", metavar="C", action="extend", nargs="+", help=controller)

    simulate = command("simulate", _simulate, "drive a plant with the columns of a file")
    simulate.add_argument(
        "plant", metavar="PLANT", help="a shipped name, a library model's full name or an FMU"
    )
    simulate.add_argument(
        "--input", metavar="FILE", help="a table with time and a column for each input to drive"
    )
    simulate.add_argument("--stop", metavar="SECONDS", type=float, required=True, help="time to simulate")
    simulate.add_argument("--step", metavar="SECONDS", type=float, required=True, help="time between rows")
    simulate.add_argument(
        "--hold", metavar="NAME", action="append", default=[], help="do not interpolate this column"
    )
    simulate.add_argument("--set", metavar="NAME=VALUE", action="append", default=[], help="set a parameter")
    simulate.add_argument("--out", metavar="FILE", required=True, help="the CSV file to write")

    identify = command("identify", _identify, "fit a linear model to a multisine experiment on the plant")
    estimate = command("estimate", _estimate, "run a scenario's estimator over a logged table")
    estimate.add_argument(
        "--input", metavar="LOG", required=True, help="a table with time, the inputs and the measurements"
    )
    estimate.add_argument(
        "--column", metavar="NAME=HEADING", action="append", default=[], help="a signal's heading in the log"
    )
    estimate.add_argument("--out", metavar="FILE", required=True, help="the CSV file to write")
    for sub in (run, compare, identify, estimate):
        sub.add_argument(
            "scenario", metavar="SCENARIO", help="a shipped name, a TOML file or a result's run.json"
        )
        sub.add_argument(
            "--set", metavar="KEY=VALUE", action="append", default=[], help="change a key of the scenario"
        )
    for sub in (run, compare, identify):
        sub.add_argument("--fmu", metavar="FILE", help="use this FMU as the plant")
        sub.add_argument(
            "--out", metavar="DIR", help="the result's folder (default: a new one under results/)"
        )
    for sub in (run, compare):
        sub.add_argument("--seed", metavar="N", type=int, help="seed of the noise")

    sweep.add_options(command("sweep", sweep.act, "run a grid or a Monte Carlo study, in parallel"))
    reproduce.add_options(command("reproduce", reproduce.act, "rerun the papers, and check their claims"))
    _add_export_options(command("export", _export, "write a designed controller as a Co-Simulation FMU"))
    _add_build_options(command("build", _build, "build FMUs from Modelica"), Path("fmus"))
    fluid = command("fluid", _fluid, "write a pure fluid from CoolProp as a Modelica package")
    fluid.add_argument("name", metavar="NAME", help="the fluid's name in CoolProp")
    fluid.add_argument("--out", metavar="DIR", default=".", help="the folder to write to (default: this one)")
    for limit, unit in (("p-min", "PA"), ("p-max", "PA"), ("t-min", "K"), ("t-max", "K")):
        fluid.add_argument(f"--{limit}", metavar=unit, type=float, help="a limit of the range to fit")
    for sub in (run, compare, simulate, identify, estimate, fluid):
        sub.add_argument("--overwrite", action="store_true", help="replace what an earlier call wrote there")
    return parser


def _add_export_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "controller",
        metavar="CONTROLLER",
        help="a shipped name, an entry of the scenario, ukf, or file.py:ClassName",
    )
    parser.add_argument("--scenario", metavar="SCENARIO", required=True, help="the scenario to design it for")
    parser.add_argument("--out", metavar="FILE.fmu", required=True, help="the file to write")
    parser.add_argument("--fmi", type=int, choices=(2, 3), default=2, help="the FMI version (default: 2)")
    parser.add_argument("--all-platforms", action="store_true", help=_ALL_PLATFORMS)
    parser.add_argument(
        "--set", metavar="KEY=VALUE", action="append", default=[], help="change a key of the scenario"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the file if it exists")


def _add_build_options(parser: argparse.ArgumentParser, default_out: Path) -> None:
    parser.add_argument(
        "models",
        metavar="MODEL",
        nargs="*",
        help="a plant, a library model's full name, or your own FILE.mo[:Model] (default: all plants)",
    )
    parser.add_argument("--backend", default="auto", help="auto (the default), openmodelica or embedded")
    parser.add_argument(
        "--out", metavar="DIR", default=default_out, help="the folder for the FMUs (default: fmus)"
    )
    parser.add_argument("--all-platforms", action="store_true", help=_ALL_PLATFORMS)


@contextmanager
def _scenario_options(arguments: Arguments, suffix: str) -> Iterator[dict[str, Any]]:
    """Yield the arguments that commands on a scenario share, and say where the result went."""
    overrides = assignments(arguments.set)
    with result_folder(arguments.out, Path(arguments.scenario).stem + suffix) as out:
        yield {"fmu": arguments.fmu, "overrides": overrides, "out": out, "overwrite": arguments.overwrite}


def _list(_: Arguments) -> None:
    for group, entries in orcloop.catalogue().items():
        width = max(map(len, entries))
        print(
            group.capitalize(), *(f"  {name:{width}}  {line}" for name, line in entries.items()), "", sep="\n"
        )


def _run(arguments: Arguments) -> None:
    name = Path((arguments.controller or "run").rpartition(":")[2]).name
    with _scenario_options(arguments, f"-{name}") as options:
        print(
            orcloop.run(
                arguments.scenario, arguments.controller, seed=arguments.seed, progress=True, **options
            )
        )


def _compare(arguments: Arguments) -> None:
    with _scenario_options(arguments, "") as options:
        print(
            orcloop.compare(
                arguments.scenario, arguments.controller, seed=arguments.seed, progress=True, **options
            )
        )


def _identify(arguments: Arguments) -> None:
    with _scenario_options(arguments, "-model") as options:
        print(orcloop.identify(arguments.scenario, **options))


def _simulate(arguments: Arguments) -> None:
    frame = orcloop.simulate(
        arguments.plant,
        stop=arguments.stop,
        step=arguments.step,
        inputs=arguments.input,
        hold=arguments.hold,
        parameters=assignments(arguments.set),
        out=arguments.out,
        overwrite=arguments.overwrite,
        progress=True,
    )
    print(f"Wrote {len(frame)} rows to {arguments.out}")


def _estimate(arguments: Arguments) -> None:
    columns = {}
    for text in arguments.column:
        name, equals, heading = text.partition("=")
        if not equals:
            raise InputError(f"--column needs NAME=HEADING, not '{text}'")
        columns[name.strip()] = heading.strip()
    frame = orcloop.estimate(
        arguments.scenario,
        arguments.input,
        columns=columns,
        overrides=assignments(arguments.set),
        out=arguments.out,
        overwrite=arguments.overwrite,
        progress=True,
    )
    print(f"Wrote {len(frame)} rows to {arguments.out}")


def _export(arguments: Arguments) -> None:
    print(
        orcloop.export(
            arguments.controller,
            scenario=arguments.scenario,
            out=arguments.out,
            fmi=arguments.fmi,
            all_platforms=arguments.all_platforms,
            overrides=assignments(arguments.set),
            overwrite=arguments.overwrite,
        )
    )


def _build(arguments: Arguments) -> None:
    for model in arguments.models or orcloop.catalogue()["plants"]:
        print(
            orcloop.build_fmu(
                model, backend=arguments.backend, out=arguments.out, all_platforms=arguments.all_platforms
            )
        )


def _fluid(arguments: Arguments) -> None:
    print(
        orcloop.generate_fluid(
            arguments.name,
            arguments.out,
            p_min=arguments.p_min,
            p_max=arguments.p_max,
            t_min=arguments.t_min,
            t_max=arguments.t_max,
            overwrite=arguments.overwrite,
        )
    )

"""The heavy parts of laws as machine code, from the same C that an exported controller carries.

A routine depends on sizes alone, so a study that varies a controller's tuning compiles it once.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import casadi as ca
import fmpy
import jinja2

from orcloop.controllers.eda import TERMS
from orcloop.controllers.routines import Routines
from orcloop.harness.build import compiler
from orcloop.harness.build.c_sources import SHELL
from orcloop.harness.build.packing import library
from orcloop.harness.cache import cached, digest
from orcloop.harness.errors import RunError

SOURCES = SHELL / "law" / "routines"
Shape = tuple[int, int]


def best_routines() -> Routines:
    """Return routines for one law. A plant that comes as an FMU needs no compiler, so nor may its control."""
    try:
        compiler.find_compiler()
    except RunError:
        return Routines()
    return CompiledRoutines()


class CompiledRoutines(Routines):
    """Each routine from a library in the cache."""

    def qp(self, variables: int, rows: int) -> ca.Function:
        """Return the dual active-set solver of qp.c."""
        n, m = variables, rows
        return self._routine(
            f"qp_{n}_by_{m}",
            "qp",
            f"int active[{n}];\n    return !qp_solve({n}, {m}, {_arguments(5)}, work, active);",
            [(n, n), (n, 1), (m, n), (m, 1), (m, 1)],
            (n, 1),
            work=3 * n * n + 6 * n,
        )

    def pareto_search(self, population: int, generations: int) -> ca.Function:
        """Return the search of eda.c."""
        n = population
        search = self._routine(
            f"search_{n}_by_{generations}",
            "eda",
            f"pareto_search({n}, {generations}, {_arguments(3)}, work, integers);\n    return 0;",
            [(n + 1, 1), (TERMS, 1), (TERMS, 1)],
            (5 * n + 1, 1),
            work=6 * (2 * n + 2),
            integers=2 * (2 * n + 2),
        )
        given = search.mx_in()
        parts = ca.vertsplit(search(*given), [0, *range(n + 1, 5 * n + 2, n)])
        return ca.Function("pareto_search", given, parts, {"never_inline": True})

    def _routine(
        self,
        name: str,
        module: str,
        body: str,
        inputs: Sequence[Shape],
        output: Shape,
        work: int = 0,
        integers: int = 0,
    ) -> ca.Function:
        """Return a function whose C is `body`, which calls that module of SOURCES."""
        files = {file.name: file.read_text("utf-8") for file in sorted(SOURCES.glob(f"{module}.[ch]"))}
        template = jinja2.Template((SOURCES / "routine.c.j2").read_text("utf-8"), trim_blocks=True)
        context: dict[str, object] = {
            "name": name,
            "header": f"{module}.h",
            "body": body,
            "inputs": inputs,
            "output": output,
        }
        context |= {"work": work, "integers": integers}
        exported, loadable = (template.render(context, loadable=flag) + "\n" for flag in (False, True))
        self.c_files |= files | {f"{name}.c": exported}
        return ca.external(name, cached_library(files | {f"{name}.c": loadable}))


def cached_library(code: Mapping[str, str]) -> str:
    """Return the path of the shared library of these sources."""
    name = f"law{fmpy.sharedLibraryExtension}"

    def make(path: Path) -> None:
        path.write_bytes(library(code, name))

    key = digest([fmpy.platform_tuple, Path(compiler.__file__), *code, *code.values()])
    return str(cached(key, name, make))


def _arguments(count: int) -> str:
    return ", ".join([*(f"arguments[{k}]" for k in range(count)), "results[0]"])

"""The heavy parts of laws, which the harness can replace by machine code."""

import casadi as ca

from orcloop.controllers.eda import pareto_search


class Routines:
    """Each routine as CasADi runs it, which needs no compiler."""

    def __init__(self) -> None:
        self.c_files: dict[str, str] = {}
        """What the C of a law needs beside it, for the routines that were handed out."""

    def qp(self, variables: int, rows: int) -> ca.Function:
        """Return (H, g, A, lower, upper) -> the x that minimises x'Hx/2 + g'x with lower <= Ax <= upper.

        A failure raises an error, or gives values that are not numbers.
        """
        patterns = {"h": ca.Sparsity.dense(variables, variables), "a": ca.Sparsity.dense(rows, variables)}
        solver = ca.conic("daqp", "daqp", patterns, {"error_on_fail": True})
        given = {name: ca.MX.sym(name, solver.sparsity_in(name)) for name in ("h", "g", "a", "lba", "uba")}
        return ca.Function("qp", list(given.values()), [solver(**given)["x"]], {"never_inline": True})

    def pareto_search(self, population: int, generations: int) -> ca.Function:
        """Return the search of `eda.pareto_search`."""
        return pareto_search(population, generations)

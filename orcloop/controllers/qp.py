"""Quadratic programs inside a law."""

import casadi as ca


def solve_qp(variables: ca.SX, cost: ca.SX, constraints: list[tuple[ca.SX, ca.SX, ca.SX]]) -> ca.SX:
    """Return the minimiser of a strictly convex quadratic cost, by DAQP.

    Each constraint is (lower, expression, upper), with an expression that is affine in the variables.
    """
    lower, rows, upper = (
        ca.vertcat(*(ca.SX.ones(constraint[1].numel()) * constraint[k] for constraint in constraints))
        for k in range(3)
    )
    hessian, gradient = ca.hessian(cost, variables)
    hessian, matrix = ca.densify(hessian), ca.densify(ca.jacobian(rows, variables))
    gradient, offset = ca.substitute([gradient, rows], [variables], [ca.SX.zeros(variables.shape)])
    solver = ca.conic(
        "qp", "daqp", {"h": hessian.sparsity(), "a": matrix.sparsity()}, {"error_on_fail": True}
    )
    return solver(h=hessian, g=gradient, a=matrix, lba=lower - offset, uba=upper - offset)["x"]

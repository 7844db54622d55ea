"""Hand a law's quadratic programs to the shell's solver.

No Python package installs DAQP's sources, so an FMU could not carry them. The program stays the law's own,
and being strictly convex it has one solution, whoever solves it.
"""

import casadi as ca

_CALL = """int active[{n}];
  if (!qp_solve({n}, {m}, h, g, a, lba, uba, x, work, active)) return 1;
  """
_ARGUMENTS = ["h", "g", "a", "lba", "uba"]


def with_portable_qp(function: ca.Function) -> ca.Function:
    """Return the same function for C alone, with a call of qp_solve for each of controllers.qp.solve_qp."""
    if not function.is_a("SXFunction") or not any(map(_is_qp, function.find_functions())):
        return function
    inputs = function.sx_in()
    arguments = [vector.nonzeros() for vector in inputs]
    results = [[ca.SX(0)] * function.nnz_out(k) for k in range(function.n_out())]
    work: dict[int, ca.SX] = {}
    nodes = function.instructions_sx()
    for k in range(function.n_instructions()):
        operation = function.instruction_id(k)
        read, written = function.instruction_input(k), function.instruction_output(k)
        if operation == ca.OP_OUTPUT:
            results[written[0]][written[1]] = work[read[0]]
        elif operation == ca.OP_INPUT:
            work[written[0]] = arguments[read[0]][read[1]]
        elif operation == ca.OP_CONST:
            work[written[0]] = ca.SX(function.instruction_constant(k))
        elif operation == ca.OP_CALL:
            values = _call(nodes[k].which_function(), ca.vertcat(*(work[place] for place in read)))
            work |= {place: values[j] for j, place in enumerate(written) if place >= 0}
        else:
            apply = ca.SX.unary if len(read) == 1 else ca.SX.binary
            work[written[0]] = apply(operation, *(work[place] for place in read))
    return ca.Function(function.name(), inputs, [ca.vertcat(*values) for values in results])


def _is_qp(function: ca.Function) -> bool:
    return bool(function.name_in() == ca.conic_in())


def _call(callee: ca.Function, values: ca.SX) -> list[ca.SX]:
    """From the entries of all arguments to those of the results; of a QP's, only the solution."""
    arguments, first = {}, 0
    for name in callee.name_in():
        pattern = callee.sparsity_in(name)
        arguments[name] = ca.SX(pattern, values[first : first + pattern.nnz(), 0])
        first += pattern.nnz()
    if not _is_qp(callee):
        results = callee.call(list(arguments.values()), False, True)
        return [entry for result in results for entry in result.nonzeros()]
    m, n = callee.size_in("a")
    solver = ca.Function.jit(
        f"qp_{n}_by_{m}",
        _CALL.format(n=n, m=m),
        _ARGUMENTS,
        ["x", "work"],
        [ca.Sparsity.dense(*callee.size_in(name)) for name in _ARGUMENTS],
        [ca.Sparsity.dense(n), ca.Sparsity.dense(3 * n * n + 6 * n)],
        {"jit": False, "never_inline": True},
    )
    return list(solver(*(arguments[name] for name in _ARGUMENTS))[0].nonzeros())

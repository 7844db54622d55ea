"""Sort and solve a flat model's equations, so that every unknown is an explicit expression."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import casadi as ca

from orcloop.harness.build.flat import Assertion, Call, Equation, FlatModel, column, unsupported
from orcloop.harness.errors import InputError


@dataclass(frozen=True)
class ExplicitModel:
    """Expressions in time, states, inputs, parameters and the results of `calls`."""

    flat: FlatModel
    derivatives: ca.SX
    algebraics: ca.SX
    initial_states: ca.SX
    """Free of states and of calls."""
    calls: list[Call]
    """Each one after those whose results it needs."""
    assertions: list[Assertion]


def causalise(model: FlatModel) -> ExplicitModel:
    """Turn the equations into assignments, or say which of them cannot be."""
    states, algebraics = model.having("state"), model.having("algebraic")
    derivatives = column([state.derivative for state in states])
    unknowns = column([derivatives, *(variable.value for variable in algebraics)])
    names = [f"der({state.name})" for state in states] + [variable.name for variable in algebraics]
    if len(model.equations) != len(names):
        raise InputError(f"{model.name} has {len(model.equations)} equations for {len(names)} unknowns")
    symbols, definitions, calls = _solve(model.equations, unknowns, names, model.calls)

    owners = _call_owners(model, names, unknowns)
    calls = [replace(c, assertions=tuple(_inside(a, owners.get(c)) for a in c.assertions)) for c in calls]
    initial = column([equation.residual for equation in model.initial_equations])
    checks = [part for a in model.assertions for part in (a.holds, *a.message) if isinstance(part, ca.SX)]
    solved, initial, checked, *arguments = _substitute(
        symbols, definitions, [unknowns, initial, column(checks), *(call.arguments for call in calls)]
    )
    calls = [replace(call, arguments=given) for call, given in zip(calls, arguments, strict=True)]
    parts = iter(checked.nonzeros())
    return ExplicitModel(
        flat=model,
        derivatives=solved[: len(states), 0],
        algebraics=solved[len(states) :, 0],
        initial_states=_initial_states(model, initial, calls),
        calls=calls,
        assertions=[
            Assertion(next(parts), tuple(p if isinstance(p, str) else next(parts) for p in a.message))
            for a in model.assertions
        ],
    )


def inline_calls(expressions: ca.SX, calls: Sequence[Call]) -> ca.SX:
    """Replace the results of calls by the functions' bodies."""
    needed = needed_calls(expressions, calls)
    bodies = [call.callee.function(call.arguments) for call in needed]
    return _substitute([call.results for call in needed], bodies, [expressions])[0]


def needed_calls(expressions: ca.SX, calls: Sequence[Call]) -> list[Call]:
    """Return the calls that the expressions depend on, directly or through other calls."""
    used, needed = symbol_ids(expressions), []
    for call in reversed(calls):
        if not used.isdisjoint(symbol_ids(call.results)):
            needed.append(call)
            used |= symbol_ids(call.arguments)
    return needed[::-1]


def symbol_ids(expressions: ca.SX) -> set[int]:
    """Return the identities of the symbols that expressions hold."""
    return {symbol.element_hash() for symbol in ca.symvar(expressions)}


def _substitute(symbols: list[ca.SX], definitions: list[ca.SX], targets: list[ca.SX]) -> list[ca.SX]:
    """Apply definitions, each of which may use the ones before it."""
    if not symbols:
        return targets
    scalars = column(symbols).nonzeros()
    return list(ca.substitute_inplace(scalars, column(definitions).nonzeros(), targets, False)[1])


def _solve(
    equations: Sequence[Equation], unknowns: ca.SX, names: Sequence[str], calls: Sequence[Call]
) -> tuple[list[ca.SX], list[ca.SX], list[Call]]:
    """Return the unknowns, their definitions and the calls, in an order of evaluation."""
    # A call counts as one equation for one unknown: the whole vector of its results.
    count = len(equations)
    index = {symbol.element_hash(): k for k, symbol in enumerate(unknowns.nonzeros())}
    for k, call in enumerate(calls):
        index |= dict.fromkeys(symbol_ids(call.results), count + k)
    rows = [equation.residual for equation in equations]
    rows += [ca.vertcat(call.arguments, call.results[0]) for call in calls]
    entries = [(r, index[s]) for r, row in enumerate(rows) for s in symbol_ids(row) if s in index]
    incidence = ca.Sparsity.triplet(len(rows), len(rows), [r for r, _ in entries], [c for _, c in entries])
    _, row_order, column_order, row_starts, column_starts, coarse_rows, coarse_columns = incidence.btf()

    if ca.sprank(incidence) < len(rows):
        spare = [equations[r].location for r in row_order[coarse_rows[2] :] if r < count]
        open_names = [names[c] for c in column_order[: coarse_columns[1]] if c < count]
        raise unsupported(
            f"index reduction, or the model is singular: no equation is left for {', '.join(open_names[:5])}",
            spare[0] if spare else "the model",
        )

    symbols, definitions, ordered_calls = [], [], []
    for block in range(len(row_starts) - 1):
        block_rows = row_order[row_starts[block] : row_starts[block + 1]]
        block_columns = column_order[column_starts[block] : column_starts[block + 1]]
        if len(block_rows) == 1 and block_rows[0] >= count and block_columns == block_rows:
            ordered_calls.append(calls[block_rows[0] - count])
            continue
        solution = None
        if max(*block_rows, *block_columns) < count:
            solution = _solve_linear(column([rows[r] for r in block_rows]), unknowns[block_columns])
        if solution is None:
            looped = ", ".join([names[c] for c in block_columns if c < count][:5])
            location = next(equations[r].location for r in block_rows if r < count)
            raise unsupported(f"equations that are nonlinear in their unknowns ({looped})", location)
        symbols.append(unknowns[block_columns])
        definitions.append(solution)
    return symbols, definitions, ordered_calls


def _solve_linear(residuals: ca.SX, unknowns: ca.SX) -> ca.SX | None:
    matrix = ca.jacobian(residuals, unknowns)
    # A comparison has zero slope, so the matrix alone does not show that it hides an unknown.
    if ca.depends_on(matrix, unknowns) or _branches_on(residuals, unknowns):
        return None
    rest = -ca.substitute(residuals, unknowns, ca.SX.zeros(unknowns.shape))
    return rest / matrix if unknowns.numel() == 1 else ca.solve(matrix, rest)


_JUMPS = {ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_SIGN, ca.OP_FLOOR, ca.OP_CEIL}


def _branches_on(residuals: ca.SX, unknowns: ca.SX) -> bool:
    pending, seen = residuals.nonzeros(), set()
    while pending:
        node = pending.pop()
        if node.element_hash() not in seen:
            seen.add(node.element_hash())
            if node.op() in _JUMPS and ca.depends_on(node, unknowns):
                return True
            pending += [node.dep(k) for k in range(node.n_dep())]
    return False


def _initial_states(model: FlatModel, residuals: ca.SX, calls: Sequence[Call]) -> ca.SX:
    """Solve the initial equations for states that are not fixed; the others take their start."""
    states = model.having("state")
    values = column([state.value for state in states])
    if not model.initial_equations:
        return column([state.start for state in states])

    residuals = inline_calls(residuals, calls)
    free = [k for k, state in enumerate(states) if not state.fixed]
    incidence = (
        ca.jacobian_sparsity(residuals, values[free, 0]) if free else ca.Sparsity(residuals.numel(), 0)
    )
    if not free or ca.sprank(incidence) < residuals.numel():
        raise InputError(
            f"{model.initial_equations[0].location}: there are more initial equations than free states"
        )
    _, _, column_order, _, _, _, coarse_columns = incidence.btf()
    solved = [free[c] for c in column_order[coarse_columns[1] :]]
    started = sorted(set(range(len(states))) - set(solved))
    equations = [
        replace(e, residual=r) for e, r in zip(model.initial_equations, residuals.nonzeros(), strict=True)
    ]
    symbols, definitions, _ = _solve(equations, values[solved, 0], [states[k].name for k in solved], [])
    symbols = [states[k].value for k in started] + symbols
    definitions = [states[k].start for k in started] + definitions
    return _substitute(symbols, definitions, [values])[0]


def _call_owners(model: FlatModel, names: Sequence[str], unknowns: ca.SX) -> dict[Call, str]:
    """Name each call after a variable that it gives, so that a failed assertion says where."""
    named = {symbol.element_hash(): name for symbol, name in zip(unknowns.nonzeros(), names, strict=True)}
    source = {symbol: call for call in model.calls for symbol in symbol_ids(call.results)}
    owners: dict[Call, str] = {}
    for equation in model.equations:
        symbols = [symbol.element_hash() for symbol in ca.symvar(equation.residual)]
        name = next((named[symbol] for symbol in symbols if symbol in named), None)
        for symbol in symbols:
            if name and symbol in source:
                owners.setdefault(source[symbol], name)
    return owners


def _inside(assertion: Assertion, owner: str | None) -> Assertion:
    return replace(assertion, message=(*assertion.message, f" (computing {owner})")) if owner else assertion

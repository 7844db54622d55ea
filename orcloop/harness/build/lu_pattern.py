"""Plan the sparse LU factorisation that the shell's solver repeats at every step."""

import casadi as ca


def lu_tables(jacobian: ca.Sparsity) -> dict[str, list[int]]:
    """Return the index tables of sparse_lu.c for (shift I - Jacobian).

    Pivots stay on the diagonal, which the shift makes dominant as the step shrinks. That leaves
    the order free to be chosen for the least fill.
    """
    size = jacobian.size1()
    order = list((jacobian + jacobian.T + ca.Sparsity.diag(size)).amd()) if size else []
    position = {state: k for k, state in enumerate(order)}
    entries = [(position[i], position[j]) for i, j in zip(*jacobian.get_triplet(), strict=True)]

    rows = [{k} for k in range(size)]
    for i, j in entries:
        rows[i].add(j)
    for i, row in enumerate(rows):
        eliminated = -1
        while (eliminated := min(j for j in row if j > eliminated)) < i:
            row |= {j for j in rows[eliminated] if j > eliminated}

    slots = {entry: k for k, entry in enumerate((i, j) for i, row in enumerate(rows) for j in sorted(row))}
    return {
        "lu_order": order,
        "lu_row_start": [slots[i, min(row)] for i, row in enumerate(rows)] + [len(slots)],
        "lu_diagonal": [slots[i, i] for i in range(size)],
        "lu_column": [j for _, j in slots],
        "lu_from_jacobian": [slots[entry] for entry in entries],
    }

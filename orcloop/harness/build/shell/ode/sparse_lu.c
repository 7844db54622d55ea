#include "sparse_lu.h"

#include <string.h>

void lu_factor(SparseLu *lu, double shift, const double *jacobian) {
    double *restrict entries = lu->entries, *restrict row = lu->row;
    memset(entries, 0, sizeof lu->entries);
    for (int k = 0; k < N_JACOBIAN; k++)
        entries[lu_from_jacobian[k]] = -jacobian[k];

    for (int i = 0; i < N_STATES; i++) {
        const int first = lu_row_start[i], diagonal = lu_diagonal[i], end = lu_row_start[i + 1];
        for (int k = first; k < end; k++)
            row[lu_column[k]] = entries[k];
        row[i] += shift;
        for (int k = first; k < diagonal; k++) {
            const int j = lu_column[k];
            const double factor = entries[k] = row[j] * entries[lu_diagonal[j]];
            for (int m = lu_diagonal[j] + 1; m < lu_row_start[j + 1]; m++)
                row[lu_column[m]] -= factor * entries[m];
        }
        entries[diagonal] = 1 / row[i];
        for (int k = diagonal + 1; k < end; k++)
            entries[k] = row[lu_column[k]];
    }
}

void lu_solve(SparseLu *lu, double *right_side) {
    const double *restrict entries = lu->entries;
    double *restrict x = lu->row;
    for (int i = 0; i < N_STATES; i++) {
        double sum = right_side[lu_order[i]];
        for (int k = lu_row_start[i]; k < lu_diagonal[i]; k++)
            sum -= entries[k] * x[lu_column[k]];
        x[i] = sum;
    }
    for (int i = N_STATES - 1; i >= 0; i--) {
        double sum = x[i];
        for (int k = lu_diagonal[i] + 1; k < lu_row_start[i + 1]; k++)
            sum -= entries[k] * x[lu_column[k]];
        right_side[lu_order[i]] = x[i] = sum * entries[lu_diagonal[i]];
    }
}

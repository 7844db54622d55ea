/* LU factors of (shift I - Jacobian), in the pivot order and fill pattern fixed at build time. */
#ifndef SPARSE_LU_H
#define SPARSE_LU_H

#include "model.h"

typedef struct {
    double entries[N_LU + 1]; /* row by row; the diagonal holds reciprocals */
    double row[N_STATES + 1];
} SparseLu;

/* A vanishing pivot leaves values that are not finite; a larger shift, a shorter step, cures it. */
void lu_factor(SparseLu *lu, double shift, const double *jacobian);
void lu_solve(SparseLu *lu, double *right_side);

#endif

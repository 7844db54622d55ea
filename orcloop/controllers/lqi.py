"""The design of linear quadratic integral control, in velocity form."""

import numpy as np

from orcloop.controllers.state_model import Array


def sampled(A: Array, B: Array, sample_time: float) -> tuple[Array, Array]:
    """Return the discrete A and B of a system whose inputs are held between samples."""
    from scipy.linalg import expm  # slow to import, and only a design needs it

    size, inputs = B.shape
    both = expm(sample_time * np.block([[A, B], [np.zeros((inputs, size + inputs))]]))
    return both[:size, :size], both[:size, size:]


def lqi_gain(A: Array, B: Array, C: Array, D: Array, moved: int, integral_weight: float) -> Array:
    """Return K of the law Δu = -K [Δx, e, Δd], where e is the output less its set-point.

    The system is x(k+1) = A x + B [u, d] and y(k+1) = C x(k+1) + D [u, d], in which u is the first `moved`
    inputs. The law minimises the sum of Δy² + (integral_weight e)² + Δu² if d stays as it is. Summed over
    time, that is the usual LQI problem in y, the integral of e, and u. A change of d moves the state and the
    input that the law steers to, by as much as holds y at rest.
    """
    from scipy.linalg import solve_discrete_are

    size, outputs = len(A), len(C)
    (B, E), (D, F) = np.hsplit(B, [moved]), np.hsplit(D, [moved])
    at_rest = np.block([[A - np.eye(size), B], [C, D]])
    if np.linalg.matrix_rank(at_rest) < size + outputs:
        raise ValueError("its actuators cannot hold all its controlled signals at once")
    state_shift, input_shift = np.vsplit(np.linalg.solve(at_rest, -np.vstack([E, F])), [size])

    # With z = [Δx, e]: Δy(k+1) = by_state z + by_input Δu, and e(k+1) = e + Δy(k+1).
    by_state, by_input = np.hstack([C @ A, np.zeros((outputs, outputs))]), C @ B + D
    errors = np.eye(size + outputs)[size:]
    A = np.vstack([np.hstack([A, np.zeros((size, outputs))]), by_state + errors])
    B = np.vstack([B, by_input])
    Q = by_state.T @ by_state + integral_weight**2 * errors.T @ errors
    R, N = np.eye(moved) + by_input.T @ by_input, by_state.T @ by_input
    P = solve_discrete_are(A, B, Q, R, s=N)
    feedback = np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A + N.T)
    return np.hstack([feedback, -input_shift - feedback[:, :size] @ state_shift])

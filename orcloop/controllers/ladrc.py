"""One loop of linear active disturbance rejection control (Zhang et al. 2012, sections 4.1 and 4.2)."""

from itertools import pairwise
from math import comb, factorial

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from orcloop.controllers.law import LawBuilder

_RISE = 0.3


def ladrc(
    law: LawBuilder,
    measured: ca.SX,
    applied: ca.SX,
    desired: list[ca.SX],
    b0: ca.SX,
    bandwidth: ca.SX,
    observer_bandwidth: ca.SX,
) -> ca.SX:
    """Return the loop's input. `desired` holds y_r and its derivatives up to the loop's order.

    `applied` is the input of the last sample after all limits, so the observer cannot wind up.
    """
    order, step = len(desired) - 1, law.sample_time
    # Eq. 8 in discrete time. The disturbance starts at the value that holds the plant at rest.
    last = law.state(ca.vertcat(measured, ca.SX.zeros(order - 1), -b0 * applied))
    transition = ca.DM(integrator_chain(order, step))
    predicted = transition @ last + ca.vertcat(transition[:order, order], 0) * b0 * applied
    x = predicted + observer_gain(order, step, observer_bandwidth) * (measured - predicted[0])
    law.update(last, x)

    gains = [comb(order, j) * bandwidth ** (order - j) for j in range(order)]  # eq. 12
    u0 = sum(gain * (desired[j] - x[j]) for j, gain in enumerate(gains)) + desired[order]  # eq. 11
    return (u0 - x[order]) / b0  # eq. 10


def integrator_chain(order: int, step: float) -> NDArray[np.float64]:
    """Return exp(A step) for the A of eq. 7."""
    terms = [np.eye(order + 1, k=k) * step**k / factorial(k) for k in range(order + 1)]
    return np.asarray(np.sum(terms, axis=0))


def observer_gain(order: int, step: float, bandwidth: ca.SX) -> ca.SX:
    """Return the gain that puts every pole of a current observer at exp(-bandwidth step), as eq. 9 asks."""
    # Ackermann's formula, with time counted in samples to keep it well conditioned.
    transition = integrator_chain(order, 1)
    observability = [np.linalg.matrix_power(transition, k + 1)[0] for k in range(order + 1)]
    gain = ca.DM(np.linalg.inv(observability)[:, -1])
    for _ in range(order + 1):
        gain = ca.DM(transition) @ gain - ca.exp(-bandwidth * step) * gain
    return gain / ca.DM(step ** np.arange(order + 1))


def input_gain(times: NDArray[np.float64], response: NDArray[np.float64], order: int) -> float:
    """Return the b0 with which b0 t^n / n! best fits the first 30 % of a step response that ends at 1."""
    count = int(np.argmax(response >= _RISE)) + 1
    shape = times[:count] ** order / factorial(order)
    # The size of the response, so that a dip at its start cannot turn the sign of the loop.
    return float(shape @ np.abs(response[:count]) / (shape @ shape))


def trajectory(law: LawBuilder, setpoint: ca.SX, start: ca.SX, bandwidth: ca.SX, lags: int) -> list[ca.SX]:
    """Return the set-point behind equal lags, and its derivatives below the order `lags`."""
    state = law.state(ca.repmat(start, lags))
    # Exact for a set-point that is held over the sample.
    decay = bandwidth * law.sample_time
    shares = [ca.exp(-decay) * decay**k / factorial(k) for k in range(lags)]
    ahead = [setpoint + sum(shares[j - k] * (state[k] - setpoint) for k in range(j + 1)) for j in range(lags)]
    law.update(state, ca.vertcat(*ahead))

    values, derivatives = state.nonzeros(), []
    while values:
        derivatives.append(values[-1])
        values = [bandwidth * (before - after) for before, after in pairwise(values)]
    return derivatives

"""The two steps of an unscented Kalman filter with additive noise, for any model with a step function."""

from dataclasses import dataclass, field

import casadi as ca

from orcloop.controllers.routines import Routines

_TINY = 1e-300
_LARGEST_INNOVATION = 5.0  # standard deviations


@dataclass(frozen=True)
class Transformed:
    """The mean of a function of the state, its covariance, and its covariance with the state."""

    mean: ca.MX
    covariance: ca.MX
    cross: ca.MX


@dataclass(frozen=True)
class Corrected:
    """What is known after a measurement."""

    state: ca.MX
    covariance: ca.MX
    outputs: ca.MX
    output_variances: ca.MX
    innovations: ca.MX
    """Each over its predicted standard deviation; not a number where the measurement is not."""


@dataclass(frozen=True)
class Unscented:
    """The scaled unscented transform, on 2 n + 1 sigma points."""

    alpha: float
    beta: float
    kappa: float
    guarded: bool
    """Whether to bound the mean's shift and the pull of an outlier."""
    routines: Routines = field(default_factory=Routines)

    def transform(self, function: ca.Function, mean: ca.MX, covariance: ca.MX, inputs: ca.MX) -> Transformed:
        """Pass a distribution through (x, inputs) -> y, which is called with all sigma points as columns.

        The usual sums weigh the centre by 1 - n/scale, which is -99 in the paper, and rounding can then
        leave a covariance indefinite. These are the same sums taken about the centre point, in which no
        weight is negative as long as beta is at least alpha squared.
        """
        size = mean.numel()
        scale = self.alpha**2 * (size + self.kappa)
        root = scale**0.5 * self.routines.cholesky(covariance)
        means, weight = ca.repmat(mean, 1, size), 1 / (2 * scale)
        passed = function(ca.horzcat(mean, means + root, means - root), inputs)
        centre, others = ca.horzsplit(passed, [0, 1, 2 * size + 1])
        moves = others - ca.repmat(centre, 1, 2 * size)
        shift, squares = weight * ca.sum2(moves), weight * self.routines.outer_square(moves)
        forth, back = ca.horzsplit(moves, size)
        if self.guarded:
            # No distribution has a mean above its root mean square. At a kink, such as a phase change, these
            # sums give up to 1/alpha times that, which inflates the covariance and so the next mean.
            shift /= ca.fmax(ca.mmax(ca.fabs(shift) / ca.sqrt(ca.fmax(ca.diag(squares), _TINY))), 1)
        return Transformed(
            mean=centre + shift,
            covariance=squares + (self.beta - self.alpha**2) * shift @ shift.T,
            cross=weight * (root @ (forth - back).T),
        )

    def predict(
        self, transition: ca.Function, state: ca.MX, covariance: ca.MX, inputs: ca.MX, noise: ca.MX
    ) -> tuple[ca.MX, ca.MX]:
        """Return state and covariance one step later. `noise` is the process noise's covariance."""
        moved = self.transform(transition, state, covariance, inputs)
        return moved.mean, moved.covariance + noise

    def correct(
        self,
        observe: ca.Function,
        state: ca.MX,
        covariance: ca.MX,
        inputs: ca.MX,
        measurements: dict[int, tuple[ca.MX, ca.MX]],
    ) -> Corrected:
        """Take in measurements, given as value and noise variance by their row in `observe`.

        State and outputs are corrected as one vector, by one measurement after the other. With independent
        noises that equals the usual update, needs no inverse, and can skip a value that is not a number.
        """
        size, seen = state.numel(), self.transform(observe, state, covariance, inputs)
        mean = ca.vertcat(state, seen.mean)
        joint = ca.blockcat(covariance, seen.cross, seen.cross.T, seen.covariance)
        innovations = []
        for row, (value, noise) in measurements.items():
            innovations.append((value - seen.mean[row]) / ca.sqrt(seen.covariance[row, row] + noise))
            present, k = ca.fabs(value) < ca.inf, size + row
            surprise = ca.if_else(present, value - mean[k], 0)
            variance = joint[k, k] + noise
            if self.guarded:  # Huber's weights
                variance = ca.fmax(variance, ca.sqrt(variance) * ca.fabs(surprise) / _LARGEST_INNOVATION)
            gain = present * joint[:, k] / variance
            mean += gain * surprise
            joint -= gain @ joint[k, :]
        covariance = joint[:size, :size]
        return Corrected(
            state=mean[:size],
            covariance=(covariance + covariance.T) / 2,
            outputs=mean[size:],
            output_variances=ca.fmax(ca.diag(joint)[size:], 0),
            innovations=ca.vertcat(ca.MX(0, 1), *innovations),
        )

"""Multisine excitation and prediction-error fits (Hernandez et al. 2016, section 4.3)."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.signal import lfilter

from orcloop.controllers.linear_model import TransferFunction

Array = NDArray[np.float64]

_PHASE_TRIALS = 50
_START_POLES = (0.3, 0.7, 0.9, 0.97)


def multisines(count: int, samples: int, harmonics: int, generator: np.random.Generator) -> Array:
    """Return one period of `count` signals that peak at 1, one to a row.

    The harmonics are dealt out in turn, so no two signals share a frequency and their effects
    separate. Amplitudes fall with the square root of frequency: each octave gets equal power.
    """
    if not count <= harmonics < samples / 2:
        raise ValueError(
            f"a period of {samples} samples with {harmonics} harmonics cannot excite {count} inputs"
        )
    signals = []
    for first in range(1, count + 1):
        lines = np.arange(first, harmonics + 1, count)
        spectra = np.zeros((_PHASE_TRIALS, samples // 2 + 1), dtype=complex)
        spectra[:, lines] = np.exp(2j * np.pi * generator.random((_PHASE_TRIALS, lines.size))) / np.sqrt(
            lines
        )
        trials = np.fft.irfft(spectra, samples)
        # The lowest peak puts the most power within the amplitude that the plant can take.
        best = trials[np.abs(trials).max(axis=1).argmin()]
        signals.append(best / np.abs(best).max())
    return np.array(signals)


def fit_output_error(
    inputs: Mapping[str, Array], output: Array, order: int, skip: int = 0
) -> tuple[dict[str, TransferFunction], float]:
    """Return the B/F of each input, and an offset, that minimise the squared simulation error.

    That is the prediction error of the output-error model y = sum B/F u + offset + e. The first
    `skip` samples only settle the filters. Numerators and offset follow by linear least squares
    from the denominators, which are searched as reflection coefficients and so stay stable.
    """

    def regress(angles: Array) -> tuple[list[Array], Array, Array]:
        denominators = [_stable_polynomial(row) for row in angles.reshape(-1, order)]
        columns = [
            lfilter(np.eye(order + 1)[delay], denominator, values)
            for values, denominator in zip(inputs.values(), denominators, strict=True)
            for delay in range(1, order + 1)
        ]
        basis = np.column_stack([*columns, np.ones(output.size)])[skip:]
        norms = np.maximum(np.linalg.norm(basis, axis=0), 1e-300)
        weights = np.linalg.lstsq(basis / norms, output[skip:], rcond=None)[0] / norms
        return denominators, weights, output[skip:] - basis @ weights

    starts = [np.tile(np.r_[-np.arctanh(pole), np.zeros(order - 1)], len(inputs)) for pole in _START_POLES]
    fits = [least_squares(lambda angles: regress(angles)[2], start, bounds=(-3.5, 3.5)) for start in starts]
    denominators, weights, _ = regress(min(fits, key=lambda fit: fit.cost).x)
    numerators = weights[:-1].reshape(-1, order)
    paths = {
        name: TransferFunction(numerator=(0, *numerator), denominator=tuple(denominator))
        for name, numerator, denominator in zip(inputs, numerators, denominators, strict=True)
    }
    return paths, float(weights[-1])


def fit_share(measured: Array, simulated: Array) -> float:
    """Return 1 for a perfect simulation, and 0 for one that is no better than the mean."""
    return float(
        1
        - np.linalg.norm(measured - simulated)
        / max(float(np.linalg.norm(measured - measured.mean())), 1e-300)
    )


def _stable_polynomial(angles: Array) -> Array:
    """Levinson's recursion: reflection coefficients within (-1, 1) give roots inside the unit circle."""
    polynomial = np.ones(1)
    for reflection in np.tanh(angles):
        padded = np.append(polynomial, 0)
        polynomial = padded + reflection * padded[::-1]
    return polynomial

"""Fitting a first-order pattern to a stretch of a spectrum.

The model is a FID: each coupled spin multiplies it by cos(pi J t) + i roof sin(pi J t), and it decays as a Voigt
line under the recipe's window. Frequencies are Hz from the first point of the stretch, so they rise as ppm falls.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nmrlab.dsp.checks import Array

Window = Callable[[Array], Array]  # from seconds to weights

_STEPS = 25
_TRIAL_STEPS, _LOST = (
    3,
    0.2,
)  # a fit that still leaves this share of the power after so many steps is given up
_SETTLED = 3e-3  # a relative fall of the sum of squares
_MOST_ROOF, _NEAREST_PARTNER = 0.7, 8.0  # a roof is about J over the Hz to the coupled spin
MOST_HERTZ = 60.0  # of a coupling, as to a geminal fluorine
_MOST_EXPONENT = 5.0
_LETTERS = ("d", "t", "q", "quint", "sext", "sept", "oct", "non")
MOST_SPINS = len(_LETTERS)


class Coupling(NamedTuple):
    """A coupling in Hz to equivalent spins. With a positive roof, the lines at lower ppm are the taller."""

    hertz: float
    spins: int
    roof: float = 0.0


@dataclass(frozen=True)
class Pattern:
    """A multiplet. Its decay is exp(-pi lorentz t - gauss t^2); `squares` is what its fit left."""

    centre: float
    lorentz: float
    gauss: float = 0.0
    couplings: tuple[Coupling, ...] = ()
    phase: float = 0.0  # radians
    squares: float = np.inf

    @property
    def kind(self) -> str:
        return "".join(_LETTERS[each.spins - 1] for each in self.couplings) or "s"

    @property
    def gauss_width(self) -> float:
        """The Hz at half height of the Gaussian part."""
        return float(2 * np.sqrt(self.gauss * np.log(2)) / np.pi)

    def coupled(self, *couplings: Coupling) -> "Pattern":
        """The same with other couplings, the largest first."""
        return replace(self, couplings=tuple(sorted(couplings, reverse=True)))

    def share_outside(self, low: float, high: float) -> float:
        """The share of the intensity that lies in lines beyond two frequencies."""
        lines = np.array([self.centre])
        for hertz, spins, _ in self.couplings:
            for _ in range(spins):
                lines = np.concatenate([lines - hertz / 2, lines + hertz / 2])
        return float(np.mean((lines < low) | (lines > high)))


@dataclass(frozen=True, eq=False)
class Stretch:
    """Real values `spacing` Hz apart.

    `noise` is their standard deviation, and `slow_noise` that of white noise which would disturb a line as much.
    """

    values: Array
    spacing: float
    noise: float
    slow_noise: float
    window: Window

    @cached_property
    def size(self) -> int:
        """Points of the model's spectrum, which has room for tails before they fold back."""
        return max(128, 1 << (3 * len(self.values) // 2).bit_length())

    @cached_property
    def weights(self) -> Array:
        weights = self.window(np.arange(self.size) / (self.size * self.spacing))
        weights[0] /= 2
        return np.trim_zeros(weights, "b")

    @cached_property
    def times(self) -> Array:
        return np.arange(len(self.weights)) / (self.size * self.spacing)

    @cached_property
    def _ground(self) -> Array:
        return np.linalg.qr(np.vander(np.linspace(-1, 1, len(self.values)), 2))[0]

    def _level(self, rows: Array) -> Array:
        """Without the straight line that the tails of neighbours may add."""
        return rows - rows @ self._ground @ self._ground.T

    @cached_property
    def levelled(self) -> Array:
        return self._level(self.values)

    @cached_property
    def power(self) -> float:
        return float(self.levelled @ self.levelled)

    def excess(self, squares: float) -> float:
        """The part of a fit's sum of squares that noise cannot account for."""
        count = len(self.values)
        return max(squares - self.noise * (count * self.noise + 3 * self.slow_noise * count**0.5), 0)

    def misfit(self, pattern: Pattern) -> float:
        """The size of what a fit leaves beyond noise, over that of the signal."""
        return float(np.sqrt(self.excess(pattern.squares) / self.power))

    def decay(self, lorentz: float, gauss: float) -> Array:
        exponent = -self.times * (np.pi * lorentz + gauss * self.times)
        return self.weights * np.exp(np.minimum(exponent, _MOST_EXPONENT))

    def width(self, pattern: Pattern) -> float:
        """The Hz at half height of each of a pattern's lines."""
        half = np.fft.rfft(self.decay(pattern.lorentz, pattern.gauss), 4 * self.size).real
        return float(np.argmax(half < half[0] / 2) - 0.5) * self.spacing / 2

    def _model(self, numbers: Array, spins: Array) -> tuple[Array, Array, complex]:
        """The residual at the best complex amplitude, its derivatives by `numbers`, and that amplitude."""
        t, spins = self.times, spins[:, None]
        hertz, roofs = numbers[3:].reshape(2, -1, 1)
        cosine, sine = np.cos(np.pi * hertz * t), np.sin(np.pi * hertz * t)
        factors = cosine + 1j * roofs * sine + 1e-12
        fid = self.decay(*numbers[1:3]) * np.exp(2j * np.pi * numbers[0] * t) * (factors**spins).prod(axis=0)
        each = spins / factors
        slopes = [np.ones_like(t), 2j * np.pi * t, -np.pi * t, -t * t]
        slopes += [*(each * np.pi * t * (1j * roofs * cosine - sine)), *(each * 1j * sine)]
        spectra = np.fft.fft(fid * np.array(slopes), self.size)[:, : len(self.values)]
        basis = self._level(np.array([spectra[0].real, -spectra[0].imag]))
        inverse = np.linalg.solve(basis @ basis.T + 1e-30 * np.eye(2), basis)
        parts = inverse @ self.levelled
        derivatives = self._level((complex(*parts) * spectra[1:]).real)
        return self.levelled - parts @ basis, derivatives - derivatives @ basis.T @ inverse, complex(*parts)

    def fit(self, start: Pattern) -> Pattern:
        """The nearest least-squares pattern, by Levenberg and Marquardt's method with variable projection."""
        hertz, spins, roofs = np.reshape(start.couplings, (-1, 3)).T
        spins = spins.astype(int)
        numbers = np.array([start.centre, start.lorentz, start.gauss, *hertz, *roofs])
        steepest = np.minimum(_MOST_ROOF, hertz / (_NEAREST_PARTNER * spins))
        low = np.array([-np.inf, -np.inf, 0, *np.full(len(spins), 0.05), *-steepest])
        high = np.array([np.inf, np.inf, np.inf, *np.full(len(spins), MOST_HERTZ), *steepest])
        numbers = numbers.clip(low, high)
        (residual, slopes, amplitude), damping = self._model(numbers, spins), 1e-3
        for taken in range(_STEPS):
            if taken == _TRIAL_STEPS and self.excess(float(residual @ residual)) > _LOST * self.power:
                break
            pull = slopes @ residual
            free = ~(((numbers <= low) & (pull < 0)) | ((numbers >= high) & (pull > 0)))
            curvature = slopes[free] @ slopes[free].T
            step = np.zeros_like(numbers)
            step[free] = np.linalg.solve(
                curvature + np.diag(damping * curvature.diagonal() + 1e-30), pull[free]
            )
            trial = (numbers + step).clip(low, high)
            found = self._model(trial, spins)
            fall = residual @ residual - found[0] @ found[0]
            if fall > 0:
                numbers, (residual, slopes, amplitude) = trial, found
            damping *= 0.2 if fall > 0 else 10
            if abs(fall) <= max(_SETTLED * self.excess(float(residual @ residual)), 0.1 * self.slow_noise**2):
                break
        couplings = map(
            Coupling, numbers[3 : 3 + len(spins)].tolist(), spins.tolist(), numbers[3 + len(spins) :].tolist()
        )
        centre, lorentz, gauss = numbers[:3].tolist()
        fitted = Pattern(centre, lorentz, gauss, (), float(np.angle(amplitude)), float(residual @ residual))
        return fitted.coupled(*couplings)

"""Exponential fits of intensities against delays or gradients."""

from collections.abc import Sequence

import numpy as np

from nmrlab.analysis.fitting import Line, fit_line, minimise, profile_interval
from nmrlab.analysis.surface import Surface
from nmrlab.dsp.checks import Array
from nmrlab.dsp.shifts.standards import RATIOS
from nmrlab.errors import ParameterError, warn
from nmrlab.model.parameters import Acqus
from nmrlab.model.table import Table

MODELS = ("auto", "decay", "recovery", "diffusion")
_POOR_FIT = 3.0  # residuals over noise
_LONGEST = 10.0  # times the span of the delays; beyond it, a curve cannot be told from a straight line
_WORST_MISFIT = 0.15  # of the height
_MINOR = 0.1  # of the strongest peak
_PROTON_GAMMA = 2.6752218744e8  # rad/s/T
_FREQUENCY_RATIOS = {
    "7Li": 0.38863797,
    "11B": 0.32083974,
    "23Na": 0.26451900,
    "133Cs": 0.13116142,
}  # Harris et al. 2001
_ENOUGH_RESIDUALS, _OVERSTATED = 30, 0.5  # so many rarely have so small a mean square by chance
_CHECKED_PEAKS = 20
_CLEAR, _ABOVE_FLOOR = 30.0, 2.0  # times the noise; times the floor
_DRIFT = 0.05  # of a line's height
_SEARCH = 30.0  # how far beyond the delays a time constant is sought


def choose_model(delays: Array, values: Array, noise: Array) -> str:
    """Recovery if the signal of the strongest peaks changes sign or grows."""
    early, late = values[:, delays.argmin()], values[:, delays.argmax()]
    clear = abs(late) > 5 * noise[..., delays.argmax()]
    recovers = clear & ((early * late < 0) | (abs(late) > abs(early)))
    return "recovery" if np.average(recovers, weights=abs(values).max(axis=1) + 1e-300) > 0.5 else "decay"


def curve(table: Table, delays: Array) -> Array:
    """The fitted intensity of each peak at these delays, or b values."""
    rate = table.D if table.model == "diffusion" else table.rate
    return table.offset[:, None] + table.amplitude[:, None] * np.exp(-delays * rate[:, None])


def _explanation(residuals: Array, values: Array, noise: Array, delays: Array) -> list[str]:
    """Why the residuals exceed the noise, if they do."""
    ratios = np.sqrt(np.mean((residuals / noise) ** 2, axis=1))
    if not (poor := ratios > _POOR_FIT).any():
        return []
    sizes = abs(values[poor]).max(axis=1, keepdims=True)
    relative = residuals[poor] / sizes * np.sign(values[poor][:, [delays.argmax()]])
    text = (
        f"{poor.sum()} of {len(poor)} peaks have residuals above {_POOR_FIT:g} times the noise, typically "
        f"{100 * np.median(np.sqrt(np.mean(relative**2, axis=1))):.2g} % of their height. Their errors come from "
        "those residuals."
    )
    shapes = relative / np.linalg.norm(relative, axis=1, keepdims=True)
    shared = np.linalg.svd(shapes, compute_uv=False)[0] ** 2 / len(shapes)
    if poor.sum() >= 5 and shared > 0.5:
        return [
            text,
            f"{100 * shared:.0f} % of the misfit is one pattern that these peaks share. That points to changes "
            "between the spectra (shims, gain, phase) or to a second exponential, and not to noise.",
        ]
    return [text, "Overlap, coupled spins, or drift of the lines between spectra can each cause this."]


def b_values(gradients: Array, acqus: Acqus, nucleus: str) -> Array:
    """b (s/m2) in Stejskal and Tanner's exp(-b D), for gradients in T/m."""
    if (ratio := RATIOS["tms"].get(nucleus) or _FREQUENCY_RATIOS.get(nucleus)) is None:
        raise ParameterError(
            f"The gyromagnetic ratio of {nucleus!r} is not known here. Correct ACQUS(1).NUC1."
        )
    if not acqus.DIFF_length or acqus.effective_diffusion_time <= 0:
        raise ParameterError(
            "Diffusion needs the length of a gradient pulse and a longer diffusion time, and has "
            f"{acqus.DIFF_length:g} and {acqus.DIFF_time:g} s. Give little_delta= and big_delta=, in seconds."
        )
    return (ratio * _PROTON_GAMMA * gradients * acqus.DIFF_length) ** 2 * acqus.effective_diffusion_time


def warn_if_heights_mislead(
    surfaces: Sequence[Surface], ppm: Array, values: Array, is_absolute: bool
) -> None:
    """Warn where the strongest lines move away from their places, or sink into the floor of a magnitude spectrum."""
    rows = np.argsort(-abs(values).max(axis=1))[:_CHECKED_PEAKS]
    noise, floor = (np.array([getattr(each, name) for each in surfaces]) for name in ("noise", "baseline"))
    if is_absolute and np.median((values[rows] / floor).min(axis=1)) < _ABOVE_FLOOR:
        warn(
            "These lines fade into the noise of a magnitude spectrum, which is positive and makes them seem to decay "
            "more slowly. Use PHASE = 'phase', or leave out the weakest spectra."
        )
    losses = []
    for row in rows:
        places = zip(surfaces, (each.nearest(ppm[row]) for each in surfaces), strict=True)
        tops = np.array(
            [
                abs(each.values[tuple(slice(max(at - 2, 0), at + 3) for at in point)]).max()
                for each, point in places
            ]
        )
        if (clear := tops > np.maximum(_CLEAR * noise, 0.3 * tops.max())).sum() > 1:
            losses.append(np.ptp(abs(values[row, clear]) / tops[clear]))
    if losses and (loss := np.median(losses)) > _DRIFT:
        warn(
            f"The lines move from one spectrum to the next, which changes their heights by {loss:.0%} or more and "
            "biases the fit. Fit sums with regions=, or reference each spectrum."
        )


def _verdict(failed: Array, sizes: Array, what: str, varied: str) -> list[str]:
    """A note on the fits that failed; a warning too, unless they are a few minor peaks."""
    if not failed.any():
        return []
    note = f"The fit failed for {failed.sum()} of {len(failed)} peaks (column failed): "
    note += f"the {varied} do not determine {what}, or the model does not describe them."
    if 2 * failed.sum() > len(failed) or sizes[failed].max() > _MINOR * sizes.max():
        warn(f"{note} Check the model, the {varied} and the signs of the spectra.")
    return [note]


def fit_series(peaks: Table, values: Array, noise: Array, delays: Array, model: str, unit: str) -> Table:
    """Fit offset + amplitude * exp(-delay / time) to each row; a decay has no offset. `noise` is per delay or value.

    For diffusion the delays are b values, and the rate is D.
    """
    recovers = model == "recovery"
    if len(distinct := np.unique(delays)) < 2 + recovers:
        raise ParameterError(
            f"A {model} needs at least {2 + recovers} different delays, not {len(distinct)}."
        )
    weights, elapsed = noise**-2.0, delays - distinct[0]

    def line(log_time: Array) -> Line:
        return fit_line(np.exp(-elapsed / np.exp(log_time)[..., None]), values, weights, intercept=recovers)

    def cost(log_time: Array) -> Array:
        return line(log_time).chi2

    limits = np.log((distinct[1] - distinct[0]) / _SEARCH), np.log(elapsed.max() * _SEARCH**2)
    best = minimise(cost, *limits)
    fit, time = line(best), np.exp(best)
    freedom = len(delays) - 2 - recovers
    reduced = fit.chi2 / max(freedom, 1)
    # In a crowded spectrum, tails pass for noise. Then the residuals of all peaks together tell it better.
    pooled = max(float(reduced.mean()), 1e-12) if freedom * len(values) >= _ENOUGH_RESIDUALS else 1.0
    unit_variance = pooled if pooled < _OVERSTATED else 1.0
    low, high = profile_interval(cost, best, np.maximum(reduced, unit_variance), *limits)
    error = np.where(np.isfinite(high - low), (np.exp(high) - np.exp(low)) / 2, np.inf)
    fitted = fit.intercept[:, None] + fit.slope[:, None] * np.exp(-elapsed / time[:, None])
    sizes, misfit = abs(values).max(axis=1), np.sqrt(np.mean((values - fitted) ** 2, axis=1))
    failed = ~(error < time) | (time > _LONGEST * elapsed.max())
    failed |= (misfit > _WORST_MISFIT * sizes) & (reduced > _POOR_FIT**2)
    error[failed] = np.inf
    rates = (1 / time, error / time**2)
    if model == "diffusion":
        results = dict(zip(("D", "D_error"), rates, strict=True))
        units, facts = {**dict.fromkeys(results, "m2/s"), "b": unit}, {"b": delays}
        verdict = _verdict(failed, sizes, "D", "gradients")
    else:
        results = {"time": time, "time_error": error, "rate": rates[0], "rate_error": rates[1]}
        units = {name: f"1/{unit}" if "rate" in name else unit for name in (*results, "delays")}
        facts, verdict = {"delays": delays}, _verdict(failed, sizes, "the time constant", "delays")
    columns = {
        **{name: peaks[name] for name in ("number", "label", "ppm")},
        **results,
        "amplitude": fit.slope * np.exp(np.minimum(distinct[0] / time, 300)),
        "offset": fit.intercept,
        "residual": np.sqrt(reduced / unit_variance),
        "failed": failed,
    }
    return Table(
        "Diffusion fits" if model == "diffusion" else "Exponential fits",
        columns,
        units={**units, "residual": "noise"},
        facts={"model": model, **facts},
        notes=[*_explanation(values - fitted, values, noise, delays), *verdict],
    )

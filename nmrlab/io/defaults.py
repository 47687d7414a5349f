"""The recipe of data whose files store none."""

from nmrlab.model.parameters import Acqus, Dimensions, Proc

FEWEST_QF_ROWS = 32  # fewer rows without stored parameters are taken for a series


def default_recipe(acqus: Acqus, proc: Proc, ndim: int, magnitude: bool) -> str:
    """Set a sensible recipe, and return it in words."""
    if magnitude:
        proc.update({"WDWF": "sine", "SSB": 0, "PHASE": "magnitude"})
        words = "sine window, magnitude"
    elif ndim == 1:
        proc.update({"WDWF": "em", "LB": 0.3 if acqus.NUC1 == "1H" else 1.0})
        words = f"em with LB = {proc.LB:g} Hz, automatic phasing"
    else:
        proc.WDWF = "qsine"
        words = "squared cosine window, automatic phasing"
    proc.AUTOPHASE = not magnitude
    if acqus.AQ_mod != "dqd":
        proc.BC = proc.complex_points() // 4
        words += ", offset correction"
    return f"{words}, {proc.full_size()} points"


def use_defaults(dimensions: Dimensions, notes: list[str]) -> None:
    """Give each dimension in the time domain a sensible recipe, and say so."""
    modes = [proc.mode for _, proc in dimensions]
    for acqus, proc in dimensions:
        if proc.is_fid:
            words = default_recipe(acqus, proc, len(modes) - modes.count("series"), "qf" in modes)
            notes.append(f"The file has no recipe, so dimension {proc.dim} gets defaults: {words}.")


def use_phases(acqus: Acqus, proc: Proc, phases: tuple[float, float], broadening: float | None) -> None:
    """The recipe of FIDs whose file stores only PH0 and PH1, and perhaps LB."""
    default_recipe(acqus, proc, 1, magnitude=False)
    proc.update({"PH0": phases[0], "PH1": phases[1], "LB": proc.LB if broadening is None else broadening})

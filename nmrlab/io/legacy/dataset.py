"""One element of an old NMRDAT as a data set."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.fourier import analytic_spectrum
from nmrlab.dsp.transform.rearrange import reorder
from nmrlab.errors import NMRLabError
from nmrlab.io.importing import series
from nmrlab.io.legacy import template
from nmrlab.io.legacy.arrays import numbers, to_axis, to_mat, to_ser
from nmrlab.io.legacy.kept import WATER_FIELD, Ours, as_vendor_files
from nmrlab.io.legacy.settings import Section, to_acqus, to_disp, to_proc
from nmrlab.io.legacy.values import Record, holds_opaque, plain, texts
from nmrlab.io.legacy.version5 import Written
from nmrlab.model.axis import Axis
from nmrlab.model.dataset import DataSet
from nmrlab.model.fields import as_text
from nmrlab.model.history import ASSIGN_MAT, History, Step
from nmrlab.model.parameters import Acqus, Dimensions, Disp, Proc
from nmrlab.model.parameters.acqus import SERIES_LISTS
from nmrlab.model.state import Recipe, Settings, Spectrum, State, dimensions_of, set_sizes, settings_of, td_of


def describe(settings: Settings, spectrum: Spectrum | None) -> dict[str, dict[str, Any]]:
    """Settings and axes as values by section and field."""
    axes = {f"axis({dim})": dict(vars(axis)) for dim, axis in enumerate(spectrum.axes if spectrum else (), 1)}
    return {section: dict(fields) for section, fields in settings.items()} | axes


@dataclass(frozen=True)
class Content:
    """What the old fields say."""

    ser: Array | None
    spectrum: Spectrum | None
    settings: Settings
    dimensions: Dimensions  # those of the settings
    notes: list[str]


def _has_old_imaginary_sign(mat: Array) -> bool:
    if not np.iscomplexobj(mat):
        return False
    ours = analytic_spectrum(mat.real).imag
    return bool(ours @ mat.imag < -0.5 * np.linalg.norm(ours) * np.linalg.norm(mat.imag))


def _note_leftovers(record: Record, mat: Array | None, notes: list[str]) -> None:
    if mat is None and np.array_equal(plain(record.get("MAT")), -1):
        notes.append("MAT was swapped out to another file. xfb makes it again from SER.")
    if mat is not None and _has_old_imaginary_sign(mat):
        notes.append(
            "The imaginary part of the stored MAT has NMRLab's sign, so phases turn it the other way. Run xfb "
            "before phasing."
        )
    peaks = Section(record, "PEAK", 0, notes)["X"]
    if peaks is not None and not np.array_equal(peaks, template.DATA_SET["PEAK"]["X"]):
        notes.append("PEAK has unknown units and is not converted: see legacyfields, or run peaks.")
    if lost := [name for name, item in record.items() if holds_opaque(item)]:
        notes.append(f"Objects, function handles and sparse arrays are left out of {', '.join(lost)}.")


def interpret(record: Record, name: str) -> Content:
    """The old fields in our conventions; `name` serves if there is no NAME."""
    notes: list[str] = []
    acquisitions = [Section(record, "ACQUS", dim, notes) for dim in range(1, template.DIMENSIONS + 1)]
    sizes, stated = (
        [old.count("TD") for old in acquisitions],
        min(acquisitions[0].count("DIM"), template.DIMENSIONS),
    )
    fids, matrix = numbers(record, "SER"), numbers(record, "MAT")
    ser = None if fids is None else to_ser(fids, sizes, stated, notes)
    mat, order = (None, ()) if matrix is None else to_mat(record, matrix, stated, notes)
    if ser is not None and len(order) > ser.ndim:
        notes.append(f"SER has {ser.ndim} dimensions and MAT has {len(order)}, so SER is left out.")
        ser = None
    described = max((dim for dim, size in enumerate(sizes, 1) if size), default=1)
    ndim = ser.ndim if ser is not None else len(order) or described

    dimensions, axes = [], []
    for dim in range(1, ndim + 1):
        acqus = to_acqus(record, dim, notes)
        if ser is not None:
            acqus.TD = td_of(ser, dim, "time")
        acqus.TD = max(acqus.TD, 2 if dim == 1 else 1)
        size = mat.shape[-1 - order.index(dim)] if mat is not None and dim in order else 0
        # Of a recipe that has no FID to work on, only the scale of MAT matters.
        remarks: list[str] = []
        proc = to_proc(record, acqus, dim, size, remarks)
        notes += [note for note in remarks if ser is not None or mat is None or (size and ".REF " in note)]
        if size:
            axes.append(to_axis(Section(record, "PROC", dim, notes), size, acqus, proc))
        dimensions.append((acqus, proc))
    if list(order) != sorted(order) and len(order) == ndim:
        dimensions[0][1].MAT_order = int("".join(map(str, order)))
    if ser is None and mat is None:
        notes = [note for note in notes if ".REF is missing" not in note]
        notes.append("SER and MAT are empty: it holds parameters only.")
    _note_leftovers(record, mat, notes)
    title, comment = (
        " \n"[key == "COMMENT"].join(texts(record.get(key))).strip() for key in ("NAME", "COMMENT")
    )
    settings = settings_of(title or name, comment, to_disp(record, notes), dimensions)
    spectrum = None if mat is None else Spectrum(mat, tuple(axes), order)
    return Content(ser, spectrum, settings, dimensions, list(dict.fromkeys(notes)))


def _restored(content: Content, ours: Ours) -> Content:
    """With the settings that export had to leave out or round."""
    found, spectrum = describe(content.settings, content.spectrum), content.spectrum
    exact = {section: ours.corrections(section, fields) for section, fields in found.items()}
    sections = {section: found[section] | exact[section] for section in found}
    if spectrum:
        axes = (
            Axis.checked(sections[f"axis({dim})"] | {"size": axis.size}) if exact[f"axis({dim})"] else axis
            for dim, axis in enumerate(spectrum.axes, 1)
        )
        spectrum = replace(spectrum, axes=tuple(axes))
    for acqus, proc in content.dimensions:
        acqus.update(exact[f"ACQUS({proc.dim})"])
        proc.update({"AUTOPHASE": proc.AUTOPHASE} | exact[f"PROC({proc.dim})"])
    name, comment = (as_text(sections[""][key], key) for key in ("NAME", "COMMENT"))
    settings = settings_of(name, comment, Disp(**sections["DISP"]), content.dimensions)
    notes = [note for note in content.notes if note not in ours.notes]
    return replace(content, spectrum=spectrum, settings=settings, notes=notes)


def _finished_dimension(dim: int, axis: Axis, old: Acqus) -> tuple[Acqus, Proc]:
    """ACQUS and PROC that give a spectrum this axis."""
    if axis.unit != "ppm" and dim > 1:
        lists = [name for name, unit in SERIES_LISTS.items() if unit == axis.unit]
        name = next((name for name in lists if getattr(old, name)), lists[0] if lists else "")
        diffusion = {field: value for field, value in old.as_dict().items() if field.startswith("DIFF_")}
        return series(dim, **diffusion, **{name: axis.series} if name else {})
    acqus = old.copy()
    acqus.update({"DOMAIN": "frequency", "GRPDLY": 0})
    if axis.unit == "ppm":
        acqus.BF1 = acqus.SFO1 / (1 + axis.ppm_at(axis.size / 2) * 1e-6)
        acqus.update(
            {"SW_h": -axis.step * axis.size * acqus.BF1, "STSR": axis.start, "FTSIZE": axis.full_size}
        )
    return acqus, Proc(acqus, dim)


def _as_finished(content: Content, spectrum: Spectrum) -> tuple[Array, Settings]:
    """A MAT that has no SER is the measurement."""
    ser = np.ascontiguousarray(reorder(spectrum.values, tuple(sorted(spectrum.order)), spectrum.order))
    recorded = dimensions_of(content.settings, len(content.dimensions))
    dimensions: Dimensions = [
        _finished_dimension(proc.dim, axis, acqus)
        for (acqus, proc), axis in zip(recorded, spectrum.axes, strict=True)
    ]
    dimensions[0][1].MAT_order = recorded[0][1].MAT_order
    set_sizes(ser, dimensions)
    name, comment = content.settings[""].values()
    return ser, settings_of(name, comment, Disp(**content.settings["DISP"]), dimensions)


def _water(record: Record) -> Array | None:
    stored = numbers(record, WATER_FIELD)
    if stored is None:
        return None
    water = np.array(stored.squeeze().T, complex, order="C")
    water.flags.writeable = False
    return water


def to_data_set(
    record: Record, nmrpar: Record, name: str, command: str, path: str, written: Written
) -> DataSet:
    """The notes are those of the history's current step. A stored MAT counts as assigned, unless it is all there is."""
    content = interpret(record, name)
    try:
        if ours := Ours.within(record):
            content = _restored(content, ours)
    except (NMRLabError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError):
        content.notes.append("Its NMRLAB_PY is damaged, so only the settings that NMRLab has are used.")
    ser, spectrum, settings = content.ser, content.spectrum, content.settings
    recipe = None
    if ser is None and spectrum:
        ser, settings = _as_finished(content, spectrum)
        if spectrum.axes[0].unit == "ppm":
            recipe = Recipe(ser, settings, "double")
    elif ser is None:
        ser = np.zeros((0,) * len(content.dimensions), complex)
    ser.flags.writeable = False
    steps = [Step(command, {"path": path}, settings, State(ser, settings, recipe))]
    if spectrum and not recipe:
        steps.append(Step(ASSIGN_MAT, {}, settings, State(ser, settings, spectrum)))
    steps[-1] = replace(steps[-1], notes=tuple(content.notes))
    return DataSet(
        History(steps, len(steps)), spectrum, as_vendor_files(record, nmrpar, written), _water(record)
    )

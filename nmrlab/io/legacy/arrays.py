"""SER and MAT of an old data set: their orientation, and the axes of MAT."""

import math
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from nmrlab.dsp.checks import Array
from nmrlab.dsp.transform.rearrange import dimension_order
from nmrlab.errors import ParameterError
from nmrlab.io.legacy.conventions import exchanged
from nmrlab.io.legacy.settings import Section, strip_of
from nmrlab.io.legacy.template import DIMENSIONS
from nmrlab.io.legacy.values import Record
from nmrlab.model.axis import Axis
from nmrlab.model.parameters import Acqus, Proc
from nmrlab.model.storage import reader_storage

_BRUKER_BLOCK = 128  # complex points; a FID in a ser file fills whole blocks


def numbers(record: Record, name: str) -> Array | None:
    """SER or MAT as stored; None if it is empty, or a mark such as the -1 of a MAT that was swapped out."""
    array = record.get(name)
    if array is None or (isinstance(array, np.ndarray) and array.size <= 1):
        return None
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "iufc" or array.ndim > DIMENSIONS:
        raise ParameterError(f"{name} is no array of numbers in 1 to 3 dimensions.")
    flat = array.ravel("K")
    if not (np.isfinite(np.vdot(flat, flat)) or np.isfinite(flat).all()):  # the sum is the faster test
        raise ParameterError(f"{name} holds NaN or infinite values.")
    return array


def _direct_axis(shape: tuple[int, ...], points: int, rows: int, notes: list[str]) -> int:
    """The axis along which the FIDs run, if each has `points` and there are `rows` of them."""
    padded = points + -points % _BRUKER_BLOCK
    fitting = [at for at, size in enumerate(shape) if size == points]
    fitting = fitting or [at for at, size in enumerate(shape) if size == padded]
    if not fitting and len(shape) == 2:
        fitting = [1 - at for at, size in enumerate(shape) if size == rows]
    if len(fitting) != 1:
        notes.append("TD does not tell how SER is oriented, so each column is taken as a FID.")
    return next(iter(fitting), 0)


def to_ser(stored: Array, sizes: Sequence[int], dimensions: int, notes: list[str]) -> Array:
    """SER in our layout and convention. `sizes` are the three TD and `dimensions` is DIM, each 0 if unknown."""
    points, fids = sizes[0] // 2, stored.squeeze()
    if fids.ndim > 1:
        axis = _direct_axis(fids.shape, points, sizes[1], notes)
        fids = fids if axis == 2 else np.moveaxis(fids, axis, 0).T
    if 1 in (rows := sizes[1 : max(dimensions, 1)]) and fids.size == points * math.prod(rows):
        fids = fids.reshape(*rows[::-1], points)
    elif fids.ndim == 2 and (dimensions == 3 or (sizes[2] > 1 and len(fids) == sizes[1] * sizes[2])):
        if not sizes[1] or len(fids) % sizes[1]:
            raise ParameterError(f"Its {len(fids)} FIDs make no whole planes of ACQUS(2).TD = {sizes[1]}.")
        fids = fids.reshape(-1, sizes[1], fids.shape[-1])
    elif fids.ndim == 3 and sizes[1] != sizes[2] and fids.shape[:2] == (sizes[1], sizes[2]):
        fids = fids.swapaxes(0, 1)
    if fids.shape[-1] == points + -points % _BRUKER_BLOCK and not fids[..., points:].any():
        fids = fids[..., :points]
    for dim, stated in enumerate([points, *sizes[1 : fids.ndim]], 1):
        if stated and stated != fids.shape[-dim]:
            notes.append(f"ACQUS({dim}).TD = {sizes[dim - 1]} does not describe SER, whose size is used.")
    if fids.ndim > 1:
        inner = ", and that dimension 2 is the inner loop" if fids.ndim == 3 else ""
        notes.append(f"How NMRLab phased indirect dimensions is inferred{inner}: check what xfb gives.")
    return exchanged(fids, reader_storage())


def _expected_size(old: Section) -> float:
    ref = old.ref()
    return len(strip_of(old)) or (ref.size if ref else old.count("ZF"))


def to_mat(record: Record, stored: Array, dimensions: int, notes: list[str]) -> tuple[Array, tuple[int, ...]]:
    """MAT in our layout, and its dimensions from the last array axis to the first. `dimensions` is DIM."""
    expected = [_expected_size(Section(record, "PROC", dim, [])) for dim in range(1, DIMENSIONS + 1)]
    values = stored.squeeze()
    if (
        values.ndim < dimensions
        and stored.ndim <= dimensions
        and math.prod(expected[:dimensions]) == stored.size
    ):
        values = np.atleast_3d(stored) if dimensions == 3 else stored  # a dimension of one point
    if values.ndim == 1:
        return values.astype(np.result_type(values, float)), (1,)
    if np.iscomplexobj(values) and values.imag.any():
        notes.append("MAT is complex; its real part is used.")
    values = values.real if values.ndim == 2 else np.moveaxis(values.real, -1, 0)
    direct, order = Section(record, "PROC", 1, notes), tuple(range(1, values.ndim + 1))
    if (digits := direct.count("MAT_order")) not in (0, 12, 123):
        order = direct.get("MAT_order", lambda _, __: dimension_order(digits, values.ndim), order)
    sizes = [expected[dim - 1] for dim in order]
    turns = [
        turn for turn in permutations(range(values.ndim)) if [values.shape[at] for at in turn] == sizes[::-1]
    ]
    if values.ndim == 3 and len(turns) != 1:
        notes.append("REF does not tell how MAT is oriented, so its pages are taken as the planes.")
    values = values.transpose(turns[0]) if turns else values
    return reader_storage().copy(values, np.result_type(values, np.float32)), order


def to_axis(old: Section, size: int, acqus: Acqus, proc: Proc) -> Axis:
    """The scale that REF gives the `size` points of a stored MAT, or else the recipe's."""
    ref, strip = old.ref(), strip_of(old)
    if ref is None or proc.mode == "series":
        scaled = proc.mode == "series" or acqus.SW_h != Acqus().SW_h
        return (
            proc.axis() if scaled and proc.axis().size == size else Axis.listed("point", range(1, size + 1))
        )
    start = strip.start if len(strip) == size else 0
    whole = max(proc.full_size(), strip.stop) if len(strip) == size else size
    if ref.size not in (size, whole):
        old.note("REF", f"is for {ref.size:g} points and MAT has {size}: check the ppm scale")
        ref = ref.resized(whole)
    first = ref.at(1 if ref.size == size else start + 1)
    return Axis(size, "ppm", first, ref.step, proc.fid_scale.mhz, acqus.NUC1, start, whole)

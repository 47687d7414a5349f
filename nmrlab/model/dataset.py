"""A data set: the measurement, the recipe, and what the recipe made of the measurement."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NoReturn, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from nmrlab.dsp.checks import Array, as_array, as_positive
from nmrlab.errors import FileError, NMRLabError, ParameterError, UnknownFieldError, did_you_mean, warn
from nmrlab.model.axis import Axis
from nmrlab.model.fields import Parameters, as_plain, as_text
from nmrlab.model.history import ASSIGN_MAT, ASSIGN_SER, CREATE, EDIT, History, Step
from nmrlab.model.indexing import PerDimension, as_dimension
from nmrlab.model.parameters import Acqus, Dimensions, Disp, Proc
from nmrlab.model.state import (
    Recipe,
    Settings,
    Spectrum,
    State,
    differences,
    dimensions_of,
    held,
    rehouse,
    set_sizes,
    settings_of,
    td_of,
)
from nmrlab.model.storage import Deferred, Storage, loaded, on_disk
from nmrlab.model.table import Present, Table
from nmrlab.model.text import Shown, size_text


def _own_copy(array: Array, dtype: DTypeLike | None = None) -> Array:
    """A copy of an array that a user gave, on disk if that is where the array is."""
    return (Storage(0) if on_disk(array) else Storage()).copy(array, dtype)


def _as_measurement(values: ArrayLike, domain: str) -> Array:
    """A read-only copy; a FID becomes complex."""
    array = as_array(values, "SER")
    if array.ndim > 3:
        raise ParameterError(f"SER can have 1 to 3 dimensions, not {array.ndim}.")
    dtype = np.result_type(array.dtype, np.complex64 if domain == "time" else np.float32)
    ser = _own_copy(array, dtype)
    ser.flags.writeable = False
    return ser


class DataSet(Shown):
    """One experiment. Readers make these; `DataSet.from_fid` makes one of an array.

    SER and MAT are read-only arrays, so that the history stays true. To change one, assign a new array.
    """

    _ASSIGNABLE = ("NAME", "COMMENT", "SER", "MAT")

    NAME: str
    COMMENT: str
    _origin: Recipe | Spectrum | None
    _spectrum: Spectrum | None
    _measured: State  # the snapshot that holds SER, shared so that to_disk reaches copies too
    _tables: Mapping[str, Table]

    def __init__(
        self,
        history: History,
        spectrum: Spectrum | None,
        vendor_files: Mapping[str, str],
        water: Array | None = None,
        present: Present | None = None,
    ) -> None:
        state = history.current.after
        self._history = history
        self._vendor_files = dict(vendor_files)
        self._water = water
        self._saved: object = None
        self._watchers: list[Callable[[], None]] = []
        self._dimensions = dimensions_of(state.settings, held(state).ndim)
        self._disp = Disp(**state.settings["DISP"])
        self.NAME, self.COMMENT = state.settings[""]["NAME"], state.settings[""]["COMMENT"]
        self._present = present or Present()
        self._hold(state, spectrum)

    @classmethod
    def from_measurement(
        cls,
        ser: Array,
        settings: Settings,
        *,
        command: str = CREATE,
        arguments: Mapping[str, Any] | None = None,
        notes: Sequence[str] = (),
        vendor_files: Mapping[str, str] | None = None,
        water: Array | None = None,
        sources: Sequence["DataSet"] = (),
    ) -> "DataSet":
        """An unprocessed data set that takes over `ser`; the command is the first step of its history.

        `sources` are the data sets that the command made it of.
        """
        ser.flags.writeable = False
        if water is not None:
            water.flags.writeable = False
        state, places = State(ser, settings, None), tuple(source._last_step(True) for source in sources)
        first = Step(command, arguments or {}, settings, state, tuple(notes), members=places)
        return cls(History([first], 1), None, vendor_files or {}, water)

    @classmethod
    def from_fid(
        cls,
        fid: ArrayLike,
        sw: ArrayLike,
        frequency: ArrayLike,
        *,
        carrier: ArrayLike = 0.0,
        nucleus: str | Sequence[str] = "",
        inc: str | Sequence[str] = "states",
        name: str = "fid",
    ) -> "DataSet":
        """A data set of a FID laid out like SER, such as makespc's.

        `sw` (Hz), `frequency` (MHz at 0 ppm), `carrier` (ppm), `nucleus` and the quadrature `inc` take one
        value, or one a dimension with dimension 1 first.
        """
        ser = _as_measurement(fid, "time")
        given = dict(sw=sw, frequency=frequency, carrier=carrier, nucleus=nucleus, inc=inc)  # noqa: C408
        for key, value in given.items():
            if np.array(value, object).shape not in ((), (ser.ndim,)):
                raise ParameterError(f"{key} needs one value, or one for each of the {ser.ndim} dimensions.")
        columns = [np.broadcast_to(value, ser.ndim).tolist() for value in given.values()]
        dimensions = []
        for dim, (width, basic, centre, isotope, mode) in enumerate(zip(*columns, strict=True), 1):
            acqus = Acqus(TD=td_of(ser, dim, "time"), SW_h=as_positive(width, "sw"), NUC1=isotope)
            acqus.BF1 = as_positive(basic, "frequency")
            acqus.SFO1 = basic * (1 + centre * 1e-6)
            dimensions.append((acqus, Proc(acqus, dim, INC=mode) if dim > 1 else Proc(acqus, dim)))
        return cls.from_measurement(ser, settings_of(as_text(name, "name"), "", Disp(), dimensions))

    # What users read and assign.

    def _unknown(self, name: str) -> UnknownFieldError:
        public = [known for known in dir(self) if not known.startswith("_")]
        return UnknownFieldError(f"A data set has no field {name}. {did_you_mean(name, public)}")

    def __getattr__(self, name: str) -> NoReturn:
        raise self._unknown(name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_") or name in self._ASSIGNABLE:
            super().__setattr__(name, as_text(value, name) if name in ("NAME", "COMMENT") else value)
        elif name in dir(self):
            raise UnknownFieldError(
                f"{name} cannot be replaced. Assign {', '.join(self._ASSIGNABLE)}, or one field, as in "
                "PROC(1).LB = 2."
            )
        else:
            raise self._unknown(name)

    @property
    def ACQUS(self) -> PerDimension[Acqus]:
        """ACQUS(dim): the acquisition parameters."""
        return PerDimension("ACQUS", [acqus for acqus, _ in self._dimensions])

    @property
    def PROC(self) -> PerDimension[Proc]:
        """PROC(dim): the recipe."""
        return PerDimension("PROC", [proc for _, proc in self._dimensions])

    @property
    def dimensions(self) -> Dimensions:
        """ACQUS and PROC of each dimension."""
        return list(self._dimensions)

    @property
    def DISP(self) -> Disp:
        """The display parameters."""
        return self._disp

    @property
    def PEAK(self) -> Table | None:
        """The peak list; None before peaks are picked."""
        return self._tables.get("PEAK")

    @property
    def tables(self) -> Mapping[str, Table]:
        """The results that are kept with the data set, by name."""
        return dict(self._tables)

    @property
    def water(self) -> Array | None:
        """The water reference of in vivo data."""
        return self._water

    @property
    def history(self) -> History:
        """The steps taken."""
        return self._history

    @property
    def vendor_files(self) -> Mapping[str, str]:
        """The text of the spectrometer's parameter files, by file name."""
        return dict(self._vendor_files)

    @property
    def _ser(self) -> Array | Deferred:
        return held(self._measured)

    @property
    def ndim(self) -> int:
        """The number of dimensions, series included."""
        return self._ser.ndim

    @property
    def SER(self) -> Array:
        """The measurement."""
        return loaded(self._ser)

    @SER.setter
    def SER(self, values: ArrayLike) -> None:
        ser = _as_measurement(values, self.ACQUS(1).DOMAIN)
        self._check_ndim(ser, "SER", self.ndim)
        with self.step(ASSIGN_SER):
            self._measured = replace(self._measured, ser=ser)
            set_sizes(ser, self._dimensions)

    @property
    def MAT(self) -> Array | None:
        """The spectrum; None before processing."""
        return None if self._spectrum is None else self._spectrum.values

    @MAT.setter
    def MAT(self, values: ArrayLike) -> None:
        mat = _own_copy(as_array(values, "MAT"))
        order = self._spectrum.order if self._spectrum else tuple(range(1, self.ndim + 1))
        self._check_ndim(mat, "MAT", len(order))
        axes = tuple(self._axis_for(dim, mat.shape[-1 - order.index(dim)]) for dim in sorted(order))
        with self.step(ASSIGN_MAT):
            self.set_spectrum(Spectrum(mat, axes, order))

    def _check_ndim(self, array: Array, name: str, ndim: int) -> None:
        if array.ndim != ndim:
            raise ParameterError(
                f"{name} of this data set has {ndim} dimensions, and the array has {array.ndim}. "
                "Make a new data set with DataSet.from_fid."
            )

    def _axis_for(self, dim: int, size: int) -> Axis:
        """The axis of a MAT assigned by hand: the present one or the recipe's, if the size fits."""
        if self._spectrum and self._spectrum.axes[dim - 1].size == size:
            return self._spectrum.axes[dim - 1]
        if (axis := self.PROC(dim).axis()).size == size:
            return axis
        warn(
            f"The new MAT has {size} points in dimension {dim} where the recipe gives {axis.size}, so it has "
            "no ppm scale there. To keep one, set ZF and STRIP to describe the array, then assign it again."
        )
        return Axis.listed("point", range(1, size + 1))

    @property
    def spectrum(self) -> Spectrum:
        """MAT with its axes."""
        if self._spectrum is None:
            raise NMRLabError(f"{self.NAME} has no spectrum yet. Run xfb (or tf) first.")
        return self._spectrum

    def axis(self, dim: int = 1) -> Axis:
        """The axis of MAT along a dimension; before processing, the one that the recipe will give."""
        dim = as_dimension(dim, len(self._spectrum.axes) if self._spectrum else self.ndim)
        return self._spectrum.axes[dim - 1] if self._spectrum else self.PROC(dim).axis()

    def ppm(self, dim: int = 1) -> Array:
        """The ppm of each point of MAT along a dimension.

        A series has no ppm: it gives its delays (s), loop counts or row numbers, as axis(dim).unit tells.
        """
        axis = self.axis(dim)
        if axis.unit == "point":
            raise NMRLabError(
                f"MAT was assigned by hand and has no ppm scale in dimension {dim}. Run xfb, or undo."
            )
        return axis.values

    def hz(self, dim: int = 1) -> Array:
        """The frequency of each point of MAT along a dimension, in Hz from 0 ppm."""
        values, axis = self.ppm(dim), self.axis(dim)
        if axis.unit not in ("ppm", "Hz"):
            raise NMRLabError(
                f"Dimension {dim} is a series, and has no frequencies. ppm({dim}) gives its values."
            )
        return values * axis.frequency if axis.unit == "ppm" else values

    @property
    def origin(self) -> Recipe | Spectrum | None:
        """The recipe that made MAT; MAT itself if it was assigned by hand; None before processing."""
        return self._origin

    @property
    def by_hand(self) -> bool:
        """Whether MAT was assigned, so that no recipe describes it."""
        return isinstance(self._origin, Spectrum)

    @property
    def outdated(self) -> bool:
        """Whether SER or the recipe has changed since it made MAT."""
        if not isinstance(self._origin, Recipe):
            return False
        changed = (name for name, _ in differences(self._origin.settings, self.settings()))
        return held(self._origin) is not self._ser or any(
            name.startswith(("ACQUS", "PROC")) for name in changed
        )

    @property
    def status(self) -> str:
        """Whether MAT exists and is what the recipe makes of SER."""
        if self._origin is None:
            return "not processed"
        return (
            "assigned by hand" if self.by_hand else "out of date: run xfb" if self.outdated else "processed"
        )

    @property
    def kind(self) -> str:
        """Such as "2D" or "pseudo-3D"."""
        pseudo = any(proc.mode == "series" for proc in self.PROC)
        return f"{'pseudo-' if pseudo else ''}{self.ndim}D"

    def __repr__(self) -> str:
        text = f"<{self.kind} data set {self.NAME!r}: SER {size_text(self._ser)}"
        if self._spectrum:
            text += f", MAT {size_text(held(self._spectrum))} ({'; '.join(map(str, self._spectrum.axes))})"
        return text + (">" if self.status == "processed" else f", {self.status}>")

    # What commands use.

    def settings(self) -> Settings:
        """A snapshot of every field."""
        return settings_of(self.NAME, self.COMMENT, self._disp, self._dimensions)

    def state(self) -> State:
        """A snapshot of the data set."""
        return State(
            cast(Array, self._ser), self.settings(), self._origin, self._tables, self._present.edition
        )

    def pending(self) -> list[tuple[str, Any]]:
        """The fields assigned since the last step."""
        return differences(self._history.current.after.settings, self.settings())

    def set_spectrum(self, spectrum: Spectrum, recipe: Recipe | None = None) -> None:
        """Within a step, replace MAT by what a recipe made, or by an array that no recipe describes."""
        self._spectrum, self._origin = spectrum, recipe or spectrum

    def set_table(
        self, name: str, table: Table | None, series: Sequence["DataSet"] = (), *, shifts: bool = False
    ) -> None:
        """Within a step, keep a table under a plain name, or drop it with None.

        It becomes stale when MAT changes, here or in a member of the `series` that it was read from. If it
        compares the members' `shifts`, a new reference makes it stale too.
        """
        if table is not None and series:
            table.others = tuple(member._present.source(shifts) for member in series if member is not self)
        self._tables = {
            key: value for key, value in {**self._tables, name: table}.items() if value is not None
        }

    @property
    def present(self) -> Present:
        """What tables compare their sources with."""
        return self._present

    def begin_with(self, spectrum: Spectrum, recipe: Recipe) -> None:
        """Make a spectrum part of the first step, for data that were read as one."""
        self.set_spectrum(spectrum, recipe)
        self._tie_tables(self._edition_after(None))
        self._history = History([replace(self._history.current, after=self.state())], 1)

    def _edition_after(self, old: Spectrum | None) -> str:
        """The edition of MAT, which has replaced `old`: an earlier one if it is the same spectrum."""
        if self._spectrum is None or self._spectrum is old:
            return self._present.edition
        with suppress(FileError):  # a damaged MAT can still be made again
            if self._present.cited and old is not None and self._spectrum.same_as(old):
                return self._present.edition
            if self._present.cited and isinstance(new := self._origin, Recipe) and new.repeatable:
                for state in (step.after for step in self._history):
                    if isinstance(state.origin, Recipe) and state.origin.same_as(new):
                        return state.edition
        return os.urandom(8).hex()

    def _tie_tables(self, edition: str) -> None:
        self._present.edition = edition
        self._present.frequencies = self._spectrum.frequencies if self._spectrum else ()
        self._tables = {name: table.following(self._present) for name, table in self._tables.items()}

    def apply_settings(self, settings: Settings) -> None:
        """Set every field. The parameter objects stay the same, so references to them remain valid."""
        self.NAME, self.COMMENT = settings[""]["NAME"], settings[""]["COMMENT"]
        sections: dict[str, Parameters] = {"DISP": self._disp}
        for dim, (acqus, proc) in enumerate(self._dimensions, 1):
            sections |= {f"ACQUS({dim})": acqus, f"PROC({dim})": proc}
        for name, parameters in sections.items():
            if parameters.as_dict() != settings[name]:
                parameters.update(settings[name])

    def _hold(self, state: State, spectrum: Spectrum | None) -> None:
        self._measured = state
        self._tables = state.tables
        self._origin = state.origin
        self._spectrum = spectrum
        self._tie_tables(state.edition)

    def _enter(self, state: State, spectrum: Spectrum | None) -> None:
        self._hold(state, spectrum)
        self.apply_settings(state.settings)

    @contextmanager
    def step(
        self, command: str, members: Sequence["DataSet"] = (), batch: str = "", /, **arguments: Any
    ) -> Iterator[None]:
        """Record the changes made inside as one step. If they fail or are interrupted, none remains.

        Arguments that are None were not given, and are left out of the history. A command on a series names
        its `members`; one that changes them all gives each the same `batch` instead.
        """
        before, spectrum = self.state(), self._spectrum
        try:
            yield
            self._tie_tables(self._edition_after(spectrum))
            plain = {name: as_plain(value) for name, value in arguments.items() if value is not None}
            places = tuple(member._last_step(member is not self) for member in members)
            self._history.add(
                Step(command, plain, before.settings, self.state(), members=places, batch=batch)
            )
        except BaseException:
            self._enter(before, spectrum)
            raise
        self._notify()

    def _last_step(self, with_pending: bool) -> str:
        if with_pending and self.pending():
            self._history.add(Step(EDIT, {}, self.settings(), self.state()))
        return self._history.current.id

    def steps_done_after(self, steps: int) -> int:
        """How many steps are in force after going back (negative) or forward, if that is possible."""
        pending = bool(self.pending())
        done = self._history.done + pending + steps
        if done < 1:
            raise NMRLabError(f"Nothing to undo: {self.NAME} goes back {done - steps - 1} steps at most.")
        if steps > 0 and pending:
            raise NMRLabError("Nothing to redo: fields were assigned after the last undo.")
        if done > len(self._history.steps):
            raise NMRLabError(
                f"Nothing to redo: {len(self._history.steps) - self._history.done} steps are undone."
            )
        return done

    def move_in_history(self, steps: int, process: Callable[[Recipe], Spectrum]) -> None:
        """Go back (negative) or forward. MAT is made again by `process` where it differs."""
        done, pending = self.steps_done_after(steps), bool(self.pending())
        state = self._history.steps[done - 1].after
        spectrum = self._spectrum
        if state.origin is not self._origin:
            spectrum = process(state.origin) if isinstance(state.origin, Recipe) else state.origin
        if pending:
            self._history.add(Step(EDIT, {}, self.settings(), self.state()))
        self._enter(state, spectrum)
        self._history.done = done
        self._notify()

    def watch(self, callback: Callable[[], None]) -> Callable[[], None]:
        """Call back after every step, undo and redo. Calling the result stops that."""
        self._watchers.append(callback)

        def stop() -> None:
            self._watchers = [other for other in self._watchers if other is not callback]

        return stop

    def _notify(self) -> None:
        for callback in list(self._watchers):
            callback()

    def revision(self) -> object:
        """A value that differs after any change to the data set or its history."""
        return (self._history.steps[-1], self._history.done, self.settings())

    def mark_saved(self) -> None:
        self._saved = self.revision()

    @property
    def unsaved(self) -> bool:
        """Whether it has changed since it was last saved or loaded."""
        return self._saved != self.revision()

    def copy(self) -> "DataSet":
        """An independent data set with the same history. The arrays are read-only, so they are shared."""
        history = History(list(self._history.steps), self._history.done)
        twin = DataSet(history, self._spectrum, self._vendor_files, self._water)
        twin.apply_settings(self.settings())
        return twin

    def arrays(self) -> list[Array | Deferred]:
        """SER, and MAT if there is one, without reading them from a file."""
        return [self._ser, *([held(self._spectrum)] if self._spectrum else [])]

    @property
    def on_disk(self) -> bool:
        """Whether SER and MAT take no memory."""
        return all(map(on_disk, self.arrays()))

    def to_disk(self, folder: str = "") -> None:
        """Free memory by moving the arrays to scratch files; the data set stays usable."""
        self._move(Storage(0, folder), to_disk=True)

    def to_memory(self) -> None:
        """Bring the arrays back from disk."""
        self._move(Storage(), to_disk=False)

    def _move(self, storage: Storage, to_disk: bool) -> None:
        states = [step.after for step in self._history.steps]
        origins = [state.origin for state in states]
        snapshots = [item for item in (*states, *origins, self._measured, self._spectrum) if item is not None]
        rehouse(snapshots, storage, to_disk)
        self._notify()

"""The global session, and running a recipe with its settings."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from nmrlab.errors import NMRLabError, ParameterError
from nmrlab.model.dataset import DataSet
from nmrlab.model.session import Session
from nmrlab.model.state import Recipe, Spectrum
from nmrlab.model.storage import Storage
from nmrlab.pipeline.blocks import Workers
from nmrlab.pipeline.kept import Kept
from nmrlab.pipeline.process import process, process_each
from nmrlab.ui.toolkit.progress import ProgressBar

DataSets = DataSet | Sequence[DataSet] | Session | None

QUOTE_PATHS = "Put a path with spaces in quotes."

NMRDAT = Session()
NMRPAR = NMRDAT.NMRPAR
KEPT = Kept(lambda: storage())


def target(data: DataSet | None) -> DataSet:
    """The data set that a command works on."""
    if data is None:
        return NMRDAT()
    if not isinstance(data, DataSet):
        raise ParameterError(f"data must be a data set, such as NMRDAT(1, 2); not {data!r:.40}.")
    return data


def targets(data: DataSets) -> list[DataSet]:
    """The data sets that a command works on: one, or those of a list or a session."""
    if isinstance(data, str):
        raise ParameterError(
            f"data must be data sets, such as data=NMRDAT(1, 2); not {data!r:.40}. {QUOTE_PATHS}"
        )
    if isinstance(data, Sequence | Session):
        return [target(item) for item in data]
    return [target(data)]


def storage() -> Storage:
    return Storage(NMRPAR.USE_RAM, NMRPAR.SCRATCH, KEPT.release)


@contextmanager
def workers() -> Iterator[Workers]:
    """The session's threads and progress bar."""
    bar = ProgressBar(NMRPAR.WB_ON)
    try:
        cluster = None if NMRPAR.EXECUTOR == "threads" else NMRPAR.EXECUTOR
        yield Workers(NMRPAR.WORKERS, bar, storage(), cluster, KEPT)
    except MemoryError as error:
        raise NMRLabError(
            "Out of memory. Lower NMRPAR.USE_RAM or ZF, keep only a STRIP, or save and clear other data."
        ) from error
    finally:
        bar.close()


def run(recipe: Recipe) -> Spectrum:
    with workers() as pool:
        return process(recipe, pool)


def run_all(recipes: Sequence[Recipe]) -> list[Spectrum | NMRLabError]:
    """The spectrum of each recipe, or the error that it met, made in parallel."""
    with workers() as pool:
        return process_each(recipes, pool)


def recipe_of(data: DataSet) -> Recipe:
    return Recipe(data.SER, data.settings(), NMRPAR.PRECISION, data.water)

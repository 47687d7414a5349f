"""Running tasks on a Dask cluster. Dask schedules them, and repeats those of a worker that dies."""

import atexit
import pickle
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from functools import cache, lru_cache
from typing import Any

from nmrlab.errors import NMRLabError, NMRLabWarning, collecting_warnings, warn

_CONNECT_SECONDS = 10
_TASKS_A_THREAD = 2  # enough to hide the transfers, and few enough to bound this machine's memory
_REMEDY = "Check the cluster, or set NMRPAR.EXECUTOR = 'threads'."


@lru_cache(maxsize=1)
def _unpickled(function: bytes) -> Callable[[Any], Any]:
    return pickle.loads(function)


def _task(function: bytes, arguments: "_Opaque") -> tuple[list[Any], list[str]]:
    with collecting_warnings() as messages:
        return list(map(_unpickled(function), arguments.items)), messages


class _Opaque:
    """Keeps Dask from reading tuples and strings among the arguments as parts of its graph."""

    def __init__(self, items: list[Any]) -> None:
        self.items = items


@cache
def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise NMRLabError('A scheduler address needs Dask: pip install "nmrlab[cluster]".') from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise NMRLabError(f"No Dask scheduler answers at {address}: {error}. {_REMEDY}") from error
    atexit.register(client.close)
    return client


def _running_client(executor: Any) -> Any:
    if isinstance(executor, str) and _connect(executor).status != "running":
        _connect.cache_clear()
    client = _connect(executor) if isinstance(executor, str) else executor
    if client.status != "running":
        raise NMRLabError(f"The Dask client is {client.status}. {_REMEDY}")
    return client


def remote_results(
    executor: Any, function: Callable[[Any], Any], batches: Iterable[list[Any]]
) -> Generator[Any, None, None]:
    """The function's result for each item of each batch, in order. A batch is one task.

    `executor` is a Dask Client or a scheduler's address.
    """
    client = _running_client(executor)
    import cloudpickle
    from distributed import KilledWorker

    pickled, waiting = cloudpickle.dumps(function), deque[Any]()

    def oldest() -> list[Any]:
        results, messages = waiting[0].result()
        waiting.popleft()
        for message in messages:
            warn(message)
        return results

    try:
        if not (threads := sum(client.nthreads().values())):
            # Not by `warn`, which would hold it back until the stage has ended.
            message = "The cluster has no workers yet. The job waits for one; Ctrl-C gives up."
            warnings.warn(message, NMRLabWarning, stacklevel=2)
        for batch in batches:
            with warnings.catch_warnings():
                warnings.filterwarnings(
                    "ignore", "Sending large graph"
                )  # scattered data would die with a worker
                waiting.append(client.submit(_task, pickled, _Opaque(batch), pure=False))
            if len(waiting) > _TASKS_A_THREAD * max(threads, 1):
                yield from oldest()
                threads = threads or sum(client.nthreads().values())
        while waiting:
            yield from oldest()
    except (KilledWorker, CancelledError, OSError) as error:
        raise NMRLabError(f"The cluster could not finish the job: {error}. {_REMEDY}") from error
    finally:
        if waiting and client.status == "running":
            client.cancel(list(waiting))

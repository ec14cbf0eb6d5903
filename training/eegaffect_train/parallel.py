"""Run independent jobs through joblib: here, in local processes, or on a Dask cluster."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from importlib.util import find_spec
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from eegaffect.errors import UserError, install_advice
from eegaffect_train.progress import track

Result = TypeVar("Result")

_CONNECT_S = 10


@contextlib.contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[None]:
    """Where `run_all` runs within the block."""
    if scheduler is None:
        with parallel_config(n_jobs=jobs):
            yield
        return
    if not find_spec("distributed"):
        raise UserError(f"--scheduler needs Dask. {install_advice('cluster')}.")
    from distributed import Client

    try:
        client = Client(scheduler, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise UserError(
            f"No Dask scheduler answers at {scheduler}. Start `dask scheduler` and its workers, "
            "or use --jobs."
        ) from error
    with client, parallel_config(backend="dask", n_jobs=-1, wait_for_workers_timeout=60):
        yield


def run_all(
    job: Callable[..., Result], arguments: Sequence[tuple[Any, ...]], label: str
) -> Iterator[Result]:
    """The results in order, each as soon as it and those before it are done."""
    if arguments:
        results = Parallel(return_as="generator", batch_size=1)(
            delayed(job)(*each) for each in arguments
        )
        yield from track(results, label, len(arguments), at_once=max(1, effective_n_jobs(None)))

"""Where long work runs: in local processes, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from vitalcase.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")
FEWEST_FOR_PROCESSES = 4  # starting them takes longer than this much work


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None  # local processes; None is one a core
    scheduler: str | None = None  # a Dask address; its workers must see files at the same paths

    def map(
        self, work: Callable[[Item], Result], items: Sequence[Item], progress: str = ""
    ) -> Iterator[Result]:
        """Results in the order of `items`, with a bar on standard error if `progress` names one."""
        results = self._cluster(work, items) if self.scheduler else self._local(work, items)
        if not progress:
            return results
        from tqdm import tqdm

        return iter(tqdm(results, progress, len(items), leave=False, mininterval=0.5))

    def _local(self, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        if self.jobs == 1 or len(items) < FEWEST_FOR_PROCESSES:
            return map(work, items)
        from joblib import Parallel, delayed

        return Parallel(self.jobs or -1, return_as="generator")(map(delayed(work), items))

    def _cluster(self, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError('A cluster needs Dask: pip install "vitalcase[cluster]".') from error
        try:
            client = Client(self.scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {self.scheduler}: {error}") from error
        with client:
            if not client.nthreads():
                raise InputError(f"The Dask scheduler at {self.scheduler} has no workers.")
            # Dask runs again, elsewhere, whatever a lost worker held.
            for future in client.map(work, list(items), pure=False):
                yield future.result()

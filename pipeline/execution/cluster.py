"""Runs tasks on a Dask cluster. Only tasks and outcomes travel; values go through the store."""

import os
import time
from asyncio import CancelledError
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ..messages import cause_of, say
from .executors import Work, main_module_hidden
from .shards import ShardTask, WaitForShard, shard_queue
from .tasks import Outcome

_CONNECT_SECONDS = 10
_POLL_SECONDS = 1.0


def _call(work: Work) -> Outcome:
    token = shard_queue.set(_queue_shards)
    try:
        return work()
    finally:
        shard_queue.reset(token)


@contextmanager
def _queue_shards(shards: Sequence[ShardTask]) -> Iterator[WaitForShard]:
    """Each shard is a Dask task. The stage gives up its thread while it waits for them."""
    from distributed import worker_client

    def wait_for(number: int, _: bool) -> None:
        with suppress(Exception, CancelledError):
            futures[number].result()

    with worker_client() as client:
        futures = client.map(ShardTask.__call__, shards, pure=False, key="shard")
        try:
            yield wait_for
        finally:
            client.cancel([future for future in futures if not future.done()])


class Cluster:
    """An executor on a Dask cluster. It connects when first needed, so a cached run needs none.

    Dask gives the task of a worker that dies to another. `patience` is the number of seconds for
    which the cluster may have no worker.
    """

    def __init__(
        self, workers: int, address: str | None, scheduler_file: str | None, patience: float
    ) -> None:
        self._workers, self._patience = workers, patience
        self._address, self._scheduler_file = address, scheduler_file
        self._stack = ExitStack()
        self._client: Any = None
        self._futures: dict[str, Any] = {}
        self._threads, self._polled, self._empty_since = 0, 0.0, 0.0

    def _connected(self) -> Any:
        if self._client is not None:
            return self._client
        try:
            from distributed import Client, LocalCluster
        except ImportError:
            raise ValueError("executor=dask needs Dask: pip install 'dask[distributed]'") from None
        target: Any = self._address
        if self._scheduler_file and not os.path.isfile(self._scheduler_file):
            raise ValueError(f"executor.scheduler_file: there is no file {self._scheduler_file}")
        if not target and not self._scheduler_file:
            self._stack.enter_context(main_module_hidden())  # Dask may start a worker at any time
            target = self._stack.enter_context(
                LocalCluster(
                    n_workers=self._workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    memory_limit=0,  # mapped results would count against a limit
                )
            )
        try:
            client = Client(
                target,
                timeout=_CONNECT_SECONDS,
                scheduler_file=self._scheduler_file,
                set_as_default=False,
            )
        except OSError as error:
            where = self._address or self._scheduler_file
            raise ValueError(f"no Dask scheduler answers at {where}: {cause_of(error)}") from None
        self._client = self._stack.enter_context(client)
        return client

    @property
    def capacity(self) -> int:
        """The cluster's present number of threads, and one more so that it may scale up."""
        client, now = self._connected(), time.monotonic()
        if now - self._polled > _POLL_SECONDS:
            try:
                self._threads, self._polled = sum(client.nthreads().values()), now
            except Exception as error:
                raise ValueError(f"the Dask scheduler is gone: {cause_of(error)}") from None
            self._check_workers(now)
        return self._threads + 1

    def _check_workers(self, now: float) -> None:
        if self._threads:
            self._empty_since = 0.0
        elif not self._empty_since:
            self._empty_since = now
            say("waiting for the Dask cluster to get a worker")
        elif now - self._empty_since > self._patience:
            raise ValueError(f"the Dask cluster has had no worker for {self._patience} s")

    def submit(self, work: Work) -> None:
        self._futures[work.key] = self._connected().submit(_call, work, pure=False)

    def collect(self, timeout: float) -> list[tuple[str, Outcome]]:
        from distributed import wait

        if self.capacity:  # notices a lost scheduler, or a cluster without workers
            with self._client.as_current(), suppress(TimeoutError, CancelledError):
                wait(list(self._futures.values()), timeout, return_when="FIRST_COMPLETED")
        done = [key for key, future in self._futures.items() if future.done()]
        return [(key, self._outcome(self._futures.pop(key))) for key in done]

    def _outcome(self, future: Any) -> Outcome:
        try:
            return future.result(timeout=60)
        except TimeoutError:  # its worker died before handing the outcome over
            return Outcome("busy")
        except (Exception, CancelledError) as error:
            return Outcome("failed", cause=f"on the Dask cluster: {cause_of(error)}")

    def close(self) -> None:
        self._futures.clear()
        with suppress(Exception):  # a cluster that lost workers may raise as it shuts down
            self._stack.close()

"""A Dask cluster as a pool of workers, with a plain message for each way in which it can fail."""

import logging
import os
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from hmmasr import parcels
from hmmasr.errors import HmmasrError, WorkersLost, import_extra, some
from hmmasr.version import __version__

CONNECT_SECONDS = 5.0
WAIT_FOR_WORKERS_SECONDS = 20.0


class Cluster:
    def __init__(self, address: str) -> None:
        self.address = address
        self._distributed = import_extra("distributed", "cluster")
        with ExitStack() as cleanup:
            log = logging.getLogger("distributed")  # it would print a traceback for each failure that we report
            cleanup.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
            try:
                self._client = self._distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
                raise WorkersLost(
                    f"no Dask scheduler answers at {address}. Check the address, or start one with: dask scheduler"
                ) from error
            cleanup.callback(self._client.close)
            with self._watched():
                self._require_workers()
                self._require_same_version()
                self.threads: int = sum(self._client.nthreads().values())
            self._cleanup = cleanup.pop_all()

    @contextmanager
    def holding(self, function: Callable[[Any], Any]) -> Iterator[Callable[[Any, int], Any]]:
        """Give the workers `function`. Yields what starts it on an argument and returns a future.

        That also takes a number, which picks a worker. Another one takes over if that is busy or lost.
        """
        parcel = parcels.pack(function, forked=False)
        contents = parcel.joined()
        copies: dict[str, Any] = {}
        with self._watched():
            threads = sorted(self._client.nthreads().items())
        places = [address for address, count in threads for _ in range(count)]

        def copy_at(place: str) -> Any:
            """The parcel leaves this process once. Then each worker that has it passes it on to two others."""
            if place not in copies and copies:
                source = list(copies.values())[(len(copies) - 1) // 2]
                copies[place] = self._submit("relay", _same, source, place=place, priority=2)
            elif place not in copies:
                copies[place] = self._submit("send", partial(_same, contents), place=place, priority=2)
            return copies[place]

        def submit(argument: Any, number: int) -> Any:
            # Bound into one callable, or Dask would search the argument for tasks of its own.
            call = partial(_call, parcel.key, argument)
            if parcel.small or not places:
                return self._submit("work", partial(call, contents))
            place = places[number % len(places)]
            return self._submit("work", call, copy_at(place), place=place)

        try:
            yield submit
        finally:
            self.abandon(copies.values())

    def combine(self, function: Callable[[list[Any]], Any], futures: Sequence[Any]) -> Any:
        """A future of `function` of their results. It runs before other work, which frees their memory."""
        return self._submit("add", function, list(futures), priority=1)

    def wait(self, future: Any) -> None:
        """Raises what the task raised. A lost worker's tasks go to the others, but would wait for ever with none."""
        with self._watched():
            while not future.done():
                try:
                    future.exception(timeout=CONNECT_SECONDS)
                except TimeoutError:
                    self._require_workers()
            if future.status != "finished":
                future.result()

    def result(self, future: Any) -> Any:
        self.wait(future)
        with self._watched():
            return future.result()

    def workers_that_cannot_see(self, path: str) -> list[str]:
        """The workers that cannot see `path`."""
        with self._watched():
            seen = self._client.run(os.path.exists, path, on_error="ignore")
        return [worker for worker, exists in seen.items() if not exists]

    def abandon(self, futures: Iterable[Any]) -> None:
        for future in futures:
            future.release()

    def close(self, failed: bool) -> None:
        with suppress(OSError):  # the scheduler is gone
            self._cleanup.close()

    def _submit(self, name: str, call: Any, *inputs: Any, place: str | None = None, priority: int = 0) -> Any:
        key = f"{name}-{os.urandom(16).hex()}"  # Dask learns how long tasks take by what stands before the hyphen
        where = {"workers": [place], "allow_other_workers": True} if place else {}
        with self._watched(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # so the scheduler can send it again after a loss
            return self._client.submit(call, *inputs, key=key, priority=priority, **where)

    def _require_workers(self) -> None:
        deadline = time.monotonic() + WAIT_FOR_WORKERS_SECONDS
        while not self._client.nthreads():
            if time.monotonic() > deadline:
                raise WorkersLost(f"the scheduler has no workers. Start one with: dask worker {self.address}")
            time.sleep(0.1)

    def _require_same_version(self) -> None:
        def version() -> str:  # a local function travels whole, so it runs where hmmasr is missing too
            try:
                return str(__import__("hmmasr").__version__)
            except ImportError:
                return "none"

        versions = self._client.run(version, on_error="ignore")
        if others := [f"{worker} has {found}" for worker, found in versions.items() if found != __version__]:
            raise HmmasrError(f"every worker needs hmmasr {__version__}, but {some(others, 3)}. Install it there.")

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except self._distributed.KilledWorker as error:
            raise WorkersLost(
                "one task ended several Dask workers, most likely for lack of memory. Raise their --memory-limit."
            ) from error
        except Exception as error:
            # Once the connection is gone, the client raises errors of many types, plain Exception among them.
            closed = isinstance(error, CancelledError | self._distributed.comm.CommClosedError)
            if not closed and self._client.status == "running":
                raise
            raise WorkersLost(
                f"the connection to the Dask scheduler at {self.address} was lost. Start it, and run the command again."
            ) from error


def _same(contents: bytes) -> bytes:
    return contents


def _call(key: str, argument: Any, contents: bytes) -> Any:
    return parcels.unpack(key, contents)(argument)

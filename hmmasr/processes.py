"""Worker processes on this machine, as a pool."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from hmmasr import parcels
from hmmasr.errors import WorkersLost
from hmmasr.forks import Forks, WorkerDied


class Processes:
    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self.executor: Any = None
        self.forked = False
        self.name = f"hmmasr-{os.urandom(8).hex()}"  # of a temporary folder, made when a large parcel first needs it
        self.has_folder = False

    @contextmanager
    def holding(self, function: Callable[[Any], Any]) -> Iterator[Callable[[Any, int], Any]]:
        """Give the workers `function`. Yields what starts it on an argument, on any worker, and returns a future."""
        if self.executor is None:
            self.forked = _can_fork()
        parcel = parcels.pack(function, self.forked)
        path = None if parcel.small else self._store(parcel)
        call = partial(_call, parcel.key, path or parcel.joined())
        try:
            yield lambda argument, _: self._submit(call, argument)
        finally:
            if path:
                with suppress(OSError):  # Windows keeps a file that is mapped; it goes with the folder
                    os.remove(path)

    def result(self, future: Any) -> Any:
        with self._watched():
            if self.executor is None:  # another map has failed, and stopped the workers
                raise WorkerDied
            return self.executor.result(future)

    def abandon(self, _: object) -> None:
        self._stop(failed=True)

    def close(self, failed: bool) -> None:
        self._stop(failed)
        if self.has_folder:
            _remove(self.name)

    def _store(self, parcel: parcels.Parcel) -> str | None:
        """The path of a file with the parcel's bytes. None where there is no room: then each task carries them."""
        path = ""
        try:
            path = os.path.join(_temporary(self.name), parcel.key)
            if not self.has_folder:
                os.mkdir(_temporary(self.name), 0o700)
                self.has_folder = True
            with open(path, "wb") as file:
                file.writelines(parcel.pieces)
        except OSError:
            with suppress(OSError):
                os.remove(path)
            return None
        return path

    def _submit(self, call: Callable[[Any], Any], argument: Any) -> Any:
        with self._watched(), _interrupts_deferred():
            self.executor = self.executor or self._start()
            return self.executor.submit(call, argument)

    def _stop(self, failed: bool) -> None:
        executor, self.executor = self.executor, None
        if executor:
            executor.stop(failed)

    def _start(self) -> "Forks | _Spawned":
        return (Forks if self.forked else _Spawned)(self.jobs, partial(_join, os.getpid(), self.name))

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except WorkerDied as error:
            raise WorkersLost("a worker process died, most likely for lack of memory. Try --jobs 1.") from error


class _Spawned:
    """As `Forks`, where forking is not safe. Unlike multiprocessing's `spawn`, loky does not run the user's script."""

    def __init__(self, count: int, set_up: Callable[[], None]) -> None:
        from joblib.externals import loky

        self._executor, self._broken = loky.ProcessPoolExecutor(count, initializer=set_up), loky.BrokenProcessPool

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Any:
        try:
            return self._executor.submit(function, argument)
        except self._broken as error:
            raise WorkerDied from error

    def result(self, future: Any) -> Any:
        try:
            return future.result()
        except self._broken as error:
            raise WorkerDied from error

    def stop(self, failed: bool) -> None:
        if failed:  # do not wait for work that nobody will read
            for process in list((self._executor._processes or {}).values()):
                process.terminate()
            self._executor._result_queue._writer.close()  # or half a result would be waited for without end
        self._executor.shutdown(wait=True)


def _call(key: str, contents: bytes | str, argument: Any) -> Any:
    return parcels.unpack(key, contents)(argument)


def _temporary(name: str) -> str:
    import tempfile

    return os.path.join(tempfile.gettempdir(), name)


def _remove(name: str) -> None:
    import shutil

    with suppress(OSError):
        shutil.rmtree(_temporary(name), ignore_errors=True)


def _can_fork() -> bool:
    """Forking is safe in a process of one thread, and spares each worker its imports."""
    threads = "/proc/self/task"
    return sys.platform == "linux" and os.path.isdir(threads) and len(os.listdir(threads)) == 1


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """A process started in this block inherits the mask, so Ctrl-C cannot reach it before `_join` has run."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _join(parent: int, name: str) -> None:
    """Set up a worker: Ctrl-C is for the parent to handle, and neither a worker nor the folder `name` outlives it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if sys.platform == "win32":  # where an orphan keeps the id of its parent
            import _winapi

            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
        else:
            while os.getppid() == parent:
                time.sleep(0.2)
        _remove(name)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

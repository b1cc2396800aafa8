"""Workers and progress: one ordered `map` that runs here, on every core, or on a Dask cluster."""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any, Self, TypeVar

from hmmasr.console import is_terminal
from hmmasr.cores import cores
from hmmasr.errors import HmmasrError, WorkersLost, held_warnings, some, warn

Task = TypeVar("Task")
Result = TypeVar("Result")

MOST_JOBS_A_CORE = 4  # more would only fill the memory
MOST_JOBS_ON_WINDOWS = 60  # it can wait on 63 handles at once, and the pool needs three


def chunks(items: Sequence[Task], size: int) -> list[Sequence[Task]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


class Workers:
    """Runs tasks and reports progress. Use it as a context manager; workers start when a job first repays them.

    Results come back in task order and BLAS runs on one thread, so that no result depends on the number of workers.
    """

    def __init__(self, jobs: int | None = 1, scheduler: str | None = None, quiet: bool = True) -> None:
        available = cores()
        self.jobs = min(jobs or available, MOST_JOBS_A_CORE * available)
        if sys.platform == "win32":
            self.jobs = min(self.jobs, MOST_JOBS_ON_WINDOWS)
        self.scheduler = scheduler
        self.quiet = quiet
        self._pool: Any = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        if self.scheduler:
            from hmmasr.cluster import Cluster

            self._pool = Cluster(self.scheduler)
            self.jobs = max(self.jobs, self._pool.threads)
        self._cleanup.enter_context(_one_blas_thread())
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        pool, self._pool = self._pool, None
        with self._cleanup:
            if pool:
                pool.close(failed=bool(failure))

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task], label: str = "") -> Iterator[Result]:
        """`function` of each task, in order. Both must be picklable. With a `label`, a terminal shows a bar."""
        alone = not self.scheduler and (self.jobs == 1 or len(tasks) < 2)
        results = map(function, tasks) if alone else self._spread(function, tasks)
        return self.progress(results, len(tasks), label)

    def progress(self, items: Iterable[Result], total: int, label: str) -> Iterator[Result]:
        if self.quiet or not label or total < 2 or not is_terminal(sys.stderr):
            return iter(items)
        from tqdm import tqdm

        tqdm.monitor_interval = 0  # its monitor thread would rule out forking
        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        return iter(tqdm(items, total=total, desc=label, leave=False, bar_format=layout))

    def say(self, message: str) -> None:
        """A line of progress on standard error."""
        if not self.quiet:
            print(message, file=sys.stderr, flush=True)

    def require_shared(self, scratch: os.PathLike[str]) -> None:
        """Refuse a cluster whose workers cannot see this new folder: they would write to disks of their own."""
        if self.scheduler and (blind := self._pool.blind_to(os.path.abspath(scratch))):
            raise HmmasrError(
                f"the workers {some(blind, 3)} cannot see {os.path.dirname(os.path.abspath(scratch))}. "
                "On a cluster, -o must be in a folder that every machine mounts at the same path."
            )

    def _spread(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
        if self._pool is None:
            self._pool = _Processes(self.jobs)
        pool = self._pool
        pending: deque[Any] = deque()  # a short queue, so that unread results cannot pile up

        def oldest() -> Result:
            result: Result
            result, messages = pool.result(pending[0])
            pending.popleft()
            for message in messages:
                warn(message)
            return result

        try:
            for task in tasks:
                # Bound into one callable, or Dask would search the arguments for tasks of its own.
                pending.append(pool.submit(partial(_run, function, task)))
                if len(pending) >= 3 * self.jobs:
                    yield oldest()
            while pending:
                yield oldest()
        finally:
            if pending:  # stop now, before the caller clears away the folder that the tasks write to
                pool.abandon(pending)


class _Processes:
    """Worker processes on this machine."""

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self.executor: Any = None

    def submit(self, call: Callable[[], Any]) -> Any:
        self.executor = self.executor or self._start()
        with self._watched(), _interrupts_deferred():
            return self.executor.submit(call)

    def result(self, future: Any) -> Any:
        with self._watched():
            return future.result()

    def abandon(self, _: object) -> None:
        self.close(failed=True)

    def close(self, failed: bool) -> None:
        executor, self.executor = self.executor, None
        if executor is None:
            return
        if failed:  # do not wait for work that nobody will read
            for process in list((executor._processes or {}).values()):
                process.terminate()
            executor._result_queue._writer.close()  # or half a result would be waited for without end
        executor.shutdown(wait=True)

    def _start(self) -> Any:
        if _can_fork():
            from concurrent.futures import ProcessPoolExecutor
            from multiprocessing import get_context

            return ProcessPoolExecutor(self.jobs, get_context("fork"), _join, (os.getpid(),))
        from joblib.externals import loky  # unlike `spawn`, it does not run the user's script again

        return loky.ProcessPoolExecutor(self.jobs, initializer=_join, initargs=(os.getpid(),))

    @contextmanager
    def _watched(self) -> Iterator[None]:
        from concurrent.futures import BrokenExecutor

        try:
            yield
        except BrokenExecutor as error:
            raise WorkersLost("a worker process died, most likely for lack of memory. Try --jobs 1.") from error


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


def _run(function: Callable[[Task], Result], task: Task) -> tuple[Result, list[str]]:
    """In a worker: a task's result and its warnings."""
    _one_blas_thread_for_good()
    messages: list[str] = []
    token = held_warnings.set(messages)
    try:
        return function(task), messages
    finally:
        held_warnings.reset(token)


def _one_blas_thread() -> Any:
    if os.environ.get("OPENBLAS_NUM_THREADS") == os.environ.get("OMP_NUM_THREADS") == "1":
        return ExitStack()
    import numpy  # noqa: F401  (only a library that is loaded can be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


# The limit is the whole process's: lifted after a task, it would be lifted for the tasks of other threads too.
_one_blas_thread_for_good = cache(_one_blas_thread)


def _join(parent: int) -> None:
    """Set up a worker: Ctrl-C is for the parent to handle, and a worker does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if sys.platform == "win32":  # where an orphan keeps the id of its parent
            import _winapi

            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
        else:
            while os.getppid() == parent:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

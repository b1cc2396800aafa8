"""Workers and progress: an ordered `map` and `sum` that run here, on every core, or on a Dask cluster."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import cache, partial
from typing import Any, Self, TypeVar

from hmmasr.console import is_terminal
from hmmasr.cores import cores
from hmmasr.errors import HmmasrError, held_warnings, some, warn

Task = TypeVar("Task")
Result = TypeVar("Result")
Add = Callable[[Result, Result], Result]
Reply = tuple[Result, list[str]]  # from a worker: a result and its warnings

MOST_JOBS_A_CORE = 4  # more would only fill the memory
MOST_JOBS_ON_WINDOWS = 60  # it can wait on 63 handles at once, and the pool needs three
RUNS_A_WORKER = 8  # at least, in a sum, so that none waits long for the last
RESULTS_A_SUM = 8  # that one task on a cluster adds up; a power of two, to keep the order of additions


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
        """`function` of each task, in order. Both must be picklable. With a `label`, a terminal shows a bar.

        A worker gets `function` once, and keeps it from task to task. So large arrays belong in it, not in the tasks.
        """
        results = map(function, tasks) if self._alone(tasks) else self._spread(function, tasks)
        return self.progress(results, len(tasks), label)

    def sum(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], add: Add[Result], label: str = ""
    ) -> Result:
        """The sum of `function` over one or more tasks. `add` returns the sum of two results, and changes neither.

        Each worker adds up the results of a run of tasks. The order of the additions, and so the rounding, is that of
        `sum_in_pairs` however many workers there are.
        """
        length = 1
        while not self._alone(tasks) and len(tasks) >= 2 * length * RUNS_A_WORKER * self.jobs:
            length *= 2
        sum_run, runs = partial(_sum_run, function, add), chunks(tasks, length)
        if self.scheduler:
            return self._sum_on_cluster(sum_run, runs, add, label)
        return sum_in_pairs(add, self.map(sum_run, runs, label))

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
        if self.scheduler and (outside := self._pool.workers_that_cannot_see(os.path.abspath(scratch))):
            raise HmmasrError(
                f"the workers {some(outside, 3)} cannot see {os.path.dirname(os.path.abspath(scratch))}. "
                "On a cluster, -o must be in a folder that every machine mounts at the same path."
            )

    def _alone(self, tasks: Sequence[Task]) -> bool:
        return not self.scheduler and (self.jobs == 1 or len(tasks) < 2)

    def _spread(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
        if self._pool is None:
            from hmmasr.processes import Processes

            self._pool = Processes(self.jobs)
        pool = self._pool
        pending: deque[Any] = deque()  # a short queue, so that unread results cannot pile up

        def oldest() -> Result:
            reply: Reply[Result] = pool.result(pending[0])
            pending.popleft()
            return _received(reply)

        with pool.holding(partial(_run, function)) as submit:
            try:
                for number, task in enumerate(tasks):
                    pending.append(submit(task, number))
                    if len(pending) >= 3 * self.jobs:
                        yield oldest()
                while pending:
                    yield oldest()
            finally:
                if pending:  # stop now, before the caller clears away the folder that the tasks write to
                    pool.abandon(pending)

    def _sum_on_cluster(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], add: Add[Result], label: str
    ) -> Result:
        """The workers add the results too, and send them only to each other. One total comes back."""
        cluster, add_up = self._pool, partial(sum_in_pairs, partial(_add_replies, add))
        with cluster.holding(partial(_run, function)) as submit:
            # Neighbours go to one worker, and to the same one in every pass, whose memory may still hold their files.
            shares = [divmod(number * cluster.threads, len(tasks)) for number in range(len(tasks))]  # (worker, turn)
            parts: list[Any] = [None] * len(tasks)
            # Each worker gets its first task before any gets a second, so that all work while the rest are sent.
            for number in sorted(range(len(tasks)), key=lambda number: shares[number][1]):
                parts[number] = submit(tasks[number], shares[number][0])
            parts = first_sums = [cluster.combine(add_up, few) for few in chunks(parts, RESULTS_A_SUM)]
            while len(parts) > 1:
                parts = [cluster.combine(add_up, few) for few in chunks(parts, RESULTS_A_SUM)]
            try:
                for part in self.progress(first_sums, len(first_sums), label):
                    cluster.wait(part)
                return _received(cluster.result(parts[0]))
            finally:
                cluster.abandon([*parts, *first_sums])


def sum_in_pairs(add: Add[Result], items: Iterable[Result]) -> Result:
    """Neighbours are added in pairs, then those sums in pairs, and so on: ((a + b) + (c + d)) + e.

    So cutting the items into runs of 2^k, and summing the sums of the runs, makes the very same additions.
    """
    sums: list[Result] = []  # of ever shorter runs, one for each 1 in the binary count of the items so far
    for count, item in enumerate(items, 1):
        while count % 2 == 0:
            item, count = add(sums.pop(), item), count // 2
        sums.append(item)
    total = sums.pop()
    while sums:
        total = add(sums.pop(), total)
    return total


def _sum_run(function: Callable[[Task], Result], add: Add[Result], tasks: Sequence[Task]) -> Result:
    return sum_in_pairs(add, map(function, tasks))


def _run(function: Callable[[Task], Result], task: Task) -> Reply[Result]:
    """In a worker: a task's result and its warnings."""
    _one_blas_thread_for_good()
    messages: list[str] = []
    token = held_warnings.set(messages)
    try:
        return function(task), messages
    finally:
        held_warnings.reset(token)


def _add_replies(add: Add[Result], first: Reply[Result], second: Reply[Result]) -> Reply[Result]:
    return add(first[0], second[0]), first[1] + second[1]


def _received(reply: Reply[Result]) -> Result:
    result, messages = reply
    for message in messages:
        warn(message)
    return result


def _one_blas_thread() -> Any:
    if os.environ.get("OPENBLAS_NUM_THREADS") == os.environ.get("OMP_NUM_THREADS") == "1":
        return ExitStack()
    import numpy  # noqa: F401  (only a library that is loaded can be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


# The limit is the whole process's: lifted after a task, it would be lifted for the tasks of other threads too.
_one_blas_thread_for_good = cache(_one_blas_thread)

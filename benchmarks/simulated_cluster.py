"""What one training pass costs the processes that coordinate it, on a Dask cluster of many workers.

    python -m benchmarks.simulated_cluster FEATS MODEL --workers 100 --hours 1500

One machine cannot compute for a hundred workers. So the time to accumulate a shard and add its statistics is measured
first; in the pass, a worker sleeps for that long. All else is real: the scheduler, the model and the statistics that
travel, the additions of those, and the update. The cluster listens on the loopback address only.
"""

import argparse
import asyncio
import json
import logging
import math
import multiprocessing
import pickle
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import dask
import distributed
import numpy as np
from tornado.iostream import IOStream

from hmmasr.features.folder import FeatureFolder
from hmmasr.jobs import RESULTS_A_SUM, RUNS_A_WORKER, Workers
from hmmasr.models.hmm import HmmModel
from hmmasr.models.repository import load_model, require_hmm
from hmmasr.training.loop.passes import Criterion, Totals, accumulate, update
from hmmasr.training.loop.shards import SHARD_FRAMES, Shard, pack
from hmmasr.training.settings import Settings
from recipes.support import run

LINK_BYTES_A_SECOND = 1e9 / 8
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
# A hundred workers that each watch the process they share would leave it no time for anything else.
QUIET = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.admin.system-monitor.gil.enabled": False,
}
traffic = [0]  # bytes that this process has sent and received
statistics: dict[Shard, Totals] = {}
one_at_a_time = threading.Lock()


def count_traffic() -> None:
    def counted(method: Any, stream: IOStream, data: memoryview) -> int | None:
        size: int | None = method(stream, data)
        traffic[0] += size or 0
        return size

    logging.disable(logging.ERROR)
    for name in ("write_to_fd", "read_from_fd"):
        method = getattr(IOStream, name)
        setattr(IOStream, name, lambda stream, data, method=method: counted(method, stream, data))


def meters() -> tuple[float, float]:
    """The processor seconds and the megabytes of this process so far."""
    return time.process_time(), traffic[0] / 1e6


def serve(addresses: Any, scheduler: str | None, workers: int) -> None:
    """A process with the scheduler, or with many workers of one thread each."""

    async def serve_for_ever() -> None:
        if scheduler:
            options = {"nthreads": 1, "memory_limit": 0, **LOOPBACK}
            servers = [await distributed.Worker(scheduler, **options) for _ in range(workers)]
        else:
            servers = [await distributed.Scheduler(port=0, dashboard=False, **LOOPBACK)]
        addresses.put(servers[0].address)
        await asyncio.Event().wait()

    count_traffic()
    with dask.config.set(QUIET):
        asyncio.run(serve_for_ever())


@contextmanager
def cluster(workers: int) -> Iterator[tuple[str, str]]:
    """The addresses of a scheduler and of one of its workers, which all share a process."""
    context = multiprocessing.get_context("spawn")
    queue, processes, addresses = context.Queue(), [], []
    try:
        for _ in range(2):
            processes.append(context.Process(target=serve, args=(queue, addresses[0] if addresses else None, workers)))
            processes[-1].start()
            addresses.append(queue.get(timeout=300))
        yield addresses[0], addresses[1]
    finally:
        for process in processes:
            process.kill()
            process.join()


def stand_in(model: HmmModel, seconds: float, shard: Shard) -> Totals:
    with one_at_a_time:
        if shard not in statistics:
            statistics[shard] = accumulate(model, Criterion(), shard.read())
    time.sleep(seconds)
    return statistics[shard]


def add(first: Totals, second: Totals) -> Totals:
    """Statistics that have not left their worker are still the same object, and `stand_in` has slept for their sum."""
    if first.statistics is second.statistics:
        return replace(first, frames=first.frames + second.frames)
    return first + second


def network_seconds(model_bytes: int, statistics_bytes: int, workers: int) -> float:
    """The longest chain of transfers in a pass. Two at either end go between hmmasr, the scheduler and a worker."""
    relays = 2 * math.ceil(math.log2(workers))
    sums = (RESULTS_A_SUM - 1) * math.ceil(math.log(2 * RUNS_A_WORKER * workers, RESULTS_A_SUM))
    return ((2 + relays) * model_bytes + (sums + 2) * statistics_bytes) / LINK_BYTES_A_SECOND


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("features", "model"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--workers", type=int, default=100)
    parser.add_argument("--hours", type=float, default=1500, help="of speech, in the corpus that is stood in for")
    given = parser.parse_args()
    model = require_hmm(load_model(given.model), "MODEL must be made by train-hmm.")
    count = round(given.hours * 3600 / model.front_end.frame_step / SHARD_FRAMES)
    count_traffic()
    with tempfile.TemporaryDirectory() as scratch, cluster(given.workers) as (scheduler, worker):
        with Workers() as here:
            shards = pack(FeatureFolder.open(given.features), Path(scratch), here).shards
            shard = max(shards, key=lambda shard: shard.frames)
            totals = accumulate(model, Criterion(), shard.read())  # which also fills the caches, as a first pass does
            start = time.process_time()
            totals + accumulate(model, Criterion(), shard.read())
            seconds = (time.process_time() - start) * SHARD_FRAMES / shard.frames
        with Workers(1, scheduler) as workers, distributed.Client(scheduler, set_as_default=False) as client:

            def read_meters() -> np.ndarray:
                theirs = client.run_on_scheduler(meters), client.run(meters, workers=[worker])[worker]
                return np.array([meters(), *theirs])

            workers.sum(partial(stand_in, model, 0), [shard] * given.workers, add)  # opens the connections
            before, start = read_meters(), time.perf_counter()
            tasks = [replace(shard) for _ in range(count)]  # distinct objects, or pickle would send just one
            total = workers.sum(partial(stand_in, model, seconds), tasks, add)
            update(model, total, Settings().smoothing)
            elapsed, spent = time.perf_counter() - start, read_meters() - before
    assert total.frames == count * totals.frames
    (own_seconds, own_megabytes), (scheduler_seconds, _), (worker_seconds, _) = spent
    model_bytes, statistics_bytes = (len(pickle.dumps(value)) for value in (model, totals))
    work, network = count * seconds / given.workers, network_seconds(model_bytes, statistics_bytes, given.workers)
    longest = work + own_seconds + scheduler_seconds + worker_seconds / given.workers + network
    figures = {
        "model": f"{model_bytes / 1e6:.1f} MB",
        "statistics": f"{statistics_bytes / 1e6:.1f} MB",
        "sent and received by `hmmasr`": f"{own_megabytes:.1f} MB",
        "work on one shard": f"{1000 * seconds:.0f} ms",
        f"A: work of each worker, on its share of {count:,} shards": f"{work:.1f} s",
        "B: processor time of `hmmasr`": f"{own_seconds:.1f} s",
        "C: processor time of the scheduler": f"{scheduler_seconds:.1f} s",
        "D: processor time of each worker, for Dask and the sums": f"{worker_seconds / given.workers:.2f} s",
        "E: transfers that wait for each other, worked out for 1 Gbit/s": f"{network:.1f} s",
        "workers busy, by the estimate A / (A + B + C + D + E)": f"{work / longest:.0%}",
        "the simulated pass": f"{elapsed:.1f} s",
        "workers busy in it": f"{work / elapsed:.0%}",
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    # Imported by name, so that workers find its functions and share its state.
    from benchmarks import simulated_cluster

    run(simulated_cluster.main)

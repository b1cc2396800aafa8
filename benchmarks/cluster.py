"""The row of a training pass on many workers. simulated_cluster.py says what is real in it."""

import importlib.util
import json
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.bench import MANY_MIXTURES, THREADS, Bench
from benchmarks.table import Cells, Skipped

WORKERS, HOURS = 100, 1500


def cluster(bench: Bench) -> Iterator[Cells]:
    if not importlib.util.find_spec("distributed"):
        raise Skipped('it needs Dask. Install it with `pip install ".[cluster]"`.')
    features = bench.features("train")
    model = bench.made(bench.train_large_gmm())
    command = ["env", *(f"{variable}=1" for variable in THREADS), sys.executable, "-m", "benchmarks.simulated_cluster"]
    command += map(str, (features, model, "--workers", WORKERS, "--hours", HOURS))
    figures = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    job = f"one pass: {WORKERS} workers, {HOURS:,} hours of speech, {MANY_MIXTURES} Gaussians a state"
    for name, figure in figures.items():
        yield {job: name, "figure": figure}

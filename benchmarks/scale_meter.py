"""Run `graphmp` as a process, and measure its time and memory stage by stage."""

import json
import os
import re
import shutil
import subprocess
import sys
import threading
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil
from distributed import Client

BIN = Path(sys.executable).parent
# Unlike the installed script, this starts whichever version of graphmp PYTHONPATH names.
PROGRAM = sys.executable, "-P", "-c", "from pipeline.cli import main; main()"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SAMPLE_SECONDS = 0.02
# It prints the time of the work alone: counting its imports would flatter the ratios.
READING = """
import sys, time, numpy as np, pyarrow.parquet as pq
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
start = time.perf_counter()
src, dst = (column.to_numpy() for column in pq.read_table(sys.argv[1]).columns)
n = max(src.max(), dst.max()) + 1
graph = coo_array((np.ones(len(src), bool), (src, dst)), (n, n))
components = connected_components(graph, directed=False)[0]
print(time.perf_counter() - start)
assert components == 1 or sys.argv[2] == "False"
"""


@dataclass
class Measured:
    """By stage. Memory is the resident size of the largest process, mapped scratch included."""

    seconds: dict = field(default_factory=lambda: defaultdict(float))
    peaks: dict = field(default_factory=lambda: defaultdict(int))
    client_peak: int = 0
    log: str = ""

    @property
    def total(self):
        return sum(self.seconds.values())

    @property
    def peak(self):
        return max(self.peaks.values())


def seconds_to_read(edges, is_connected=False):
    """The best of three times to read edges with pyarrow, and label components with SciPy."""
    words = [sys.executable, "-c", READING, edges, str(is_connected)]
    return min(float(subprocess.check_output(words)) for _ in range(3))


def detect(folder, *flags, workers=(), status=0):
    """A first run on the tables in a folder."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    return command(*detect_words(folder), *flags, workers=workers, status=status)


def detect_words(folder):
    paths = [f"--{name}={folder / name}.parquet" for name in ("edges", "nodes")]
    return ["detect", *paths, "--out", folder / "out"]


def command(*arguments, workers=(), status=0):
    """Run graphmp. Its log says when a stage begins."""
    words = [*PROGRAM, *map(str, arguments)]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    measured, stage, since = Measured(), "start", time.perf_counter()
    with psutil.Popen(words, **pipes) as run:

        def sample():
            while run.poll() is None:
                sizes = [_resident(process) for process in (run, *workers)]
                measured.client_peak = max(measured.client_peak, sizes[0])
                measured.peaks[stage] = max(measured.peaks[stage], *sizes)
                time.sleep(SAMPLE_SECONDS)

        sampler = threading.Thread(target=sample)
        sampler.start()
        for line in run.stderr:
            measured.log += line
            if begun := re.search(r"stage: (\w+)", line):
                now = time.perf_counter()
                measured.seconds[stage] += now - since
                stage, since = begun[1], now
        measured.seconds[stage] += time.perf_counter() - since
        sampler.join()
    if run.returncode != status:
        raise SystemExit(f"graphmp ended with status {run.returncode}:\n{measured.log}")
    return measured


def _resident(process):
    with suppress(psutil.Error):
        return process.memory_info().rss
    return 0


@dataclass
class Cluster:
    client: Client
    file: Path

    def pids(self):
        return set(self.client.run(os.getpid).values())

    def tasks(self):
        return self.client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)

    def detect(self, folder, *flags):
        shutil.rmtree(folder / "out", ignore_errors=True)
        return self.command(*detect_words(folder), *flags)

    def command(self, *arguments):
        """Also returns the number of tasks. A worker that is restarted voids the measurement."""
        pids, before = self.pids(), self.tasks()
        workers = [psutil.Process(pid) for pid in pids]
        measured = command(*arguments, "--scheduler-file", self.file, workers=workers)
        if self.pids() != pids:
            raise SystemExit(f"a worker was restarted:\n{measured.log}")
        return measured, self.tasks() - before


@contextmanager
def cluster(folder, workers, memory):
    """A scheduler, and workers of one thread that are killed if they exceed their memory."""
    file = folder / "scheduler.json"
    file.unlink(missing_ok=True)
    shared = [*LOOPBACK, "--scheduler-file", file]
    sizes = ["--nthreads", "1", "--nworkers", str(workers), "--memory-limit", memory]
    with ExitStack() as stack:
        for words in (["scheduler", "--port", "0"], ["worker", *sizes]):
            process = subprocess.Popen([BIN / "dask", *words, *shared], stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.terminate)
        client = stack.enter_context(Client(_address(file), set_as_default=False))
        client.wait_for_workers(workers, timeout=60)
        yield Cluster(client, file)


def _address(file):
    for _ in range(600):
        with suppress(OSError, ValueError):
            return json.loads(file.read_text())["address"]
        time.sleep(0.1)
    raise SystemExit("the scheduler did not start")

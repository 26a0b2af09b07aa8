"""Real `dask scheduler` and `dask worker` processes, on loopback only."""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.support.runs import environment, wait_until

DASK = str(Path(sys.executable).with_name("dask"))
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, *scheduler_flags, env=None):
        folder.mkdir(exist_ok=True)
        self.folder, self.file = folder, folder / "scheduler.json"
        self.env, self.processes = env or environment(), []
        self.flags = scheduler_flags

    def __enter__(self):
        self.scheduler = self._start("scheduler", "--port", "0", *self.flags)
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            process.wait()

    @property
    def address(self):
        def written():
            with suppress(OSError, ValueError):
                return json.loads(self.file.read_text())["address"]

        return wait_until(written)

    def add_workers(self, count=1, *flags, **env):
        first = len(self.processes)
        options = ["--no-nanny", "--nthreads", "1", "--local-directory", str(self.folder)]
        workers = [self._start("worker", *options, *flags, **env) for _ in range(count)]
        for number in range(first, first + count):
            wait_until(lambda number=number: "Registered to" in self.log(number))
        return workers

    def log(self, number):
        return (self.folder / f"{number}.log").read_text()

    def _start(self, *arguments, **env):
        with open(self.folder / f"{len(self.processes)}.log", "w") as log:
            process = subprocess.Popen(
                [DASK, *arguments, *LOOPBACK, "--scheduler-file", str(self.file)],
                env=self.env | {name: str(value) for name, value in env.items()},
                cwd=self.folder,
                stdout=log,
                stderr=log,
            )
        self.processes.append(process)
        return process

"""Runs on a real cluster, and each way in which one lets a run down."""

import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta

import dask
import fsspec
import numpy as np
import pyarrow as pa
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from dask.utils import key_split
from distributed import Client, LocalCluster
from typer.testing import CliRunner

import pipeline
from benchmarks.tables import compile_kernels
from pipeline.cli.app import app
from pipeline.options import Resources
from pipeline.progress import Progress
from pipeline.runtime import task
from pipeline.runtime.cluster import open_cluster
from tests.support.clusters import Cluster
from tests.support.lakes import dated_edges, write_lake
from tests.support.runs import (
    STATISTICS,
    checkpoints,
    command,
    environment,
    flags,
    run_json,
    sample,
    shrink_tasks,
    tables,
    wait_until,
    write_tables,
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", autouse=True)
def _warm_cache():
    """Or else each worker would compile for itself."""
    compile_kernels()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_workers(2, "--memory-limit", "2GB")
        yield cluster


def embedded(paths, **options):
    run = pipeline.run(*paths[:2], paths[2].with_name("embedded"), workers=1, **options)
    return run.findings, run.members


def test_a_lake_on_a_cluster_has_a_dashboard_and_tasks_named_for_their_slices(
    cluster, tmp_path, caplog
):
    lake, options = write_lake(tmp_path / "lake", dated_edges()), {"count": "incoming", "k": 6}
    expected = pipeline.run(lake, out=tmp_path / "embedded", **options)
    with (
        Client(cluster.address, set_as_default=False) as client,
        caplog.at_level("INFO", "graphmp"),
    ):
        run = pipeline.run(lake, out=tmp_path / "out", client=client, **options)
        pipeline.areas(lake, out=tmp_path / "areas", client=client, last=1)
        pipeline.run(lake, out=tmp_path / "out", client=client, replicates=2, last=1, **options)
        keys = client.run_on_scheduler(
            lambda dask_scheduler: [t[0] for t in dask_scheduler.transition_log]
        )
        assert f"dashboard: {client.dashboard_link}" in caplog.messages
    for name in ("findings", "members", "links"):
        assert run.tables[name] == expected.tables[name]
    names = {key.rpartition("-")[0] for key in keys}
    assert names >= {"build_and_count", "find-slice_2018", "finish-slice_2022", "search-slice_2022"}
    assert {key_split(key) for key in keys if key.startswith("find-")} == {"find"}


def test_a_callers_client_gives_the_embedded_tables_and_stays_open(cluster, tmp_path, monkeypatch):
    edges, nodes = sample()
    edges = {name: ids.astype(str) for name, ids in edges.items()}
    paths = write_tables(tmp_path, edges, nodes, row_group_size=50)
    options = {"k": 9, "g": 2, "top": 2, "statistic": STATISTICS, "replicates": 5}
    expected = embedded(paths, **options)
    monkeypatch.setattr("storage.formats.parquet.FRAGMENT_ROWS", 50)
    shrink_tasks(monkeypatch, 100)
    monkeypatch.chdir(tmp_path)  # which is not the workers' folder
    with Client(cluster.address, set_as_default=False) as client:
        pipeline.run("edges.parquet", "nodes.parquet", "out", client=client, **options)
        assert client.submit(abs, -1).result() == 1
        wait_until(lambda: not client.who_has())
    assert tables(paths[2]) == expected
    assert run_json(paths[2])["executor"] == {"kind": "cluster", "threads": 2}


@pytest.mark.parametrize("within", [None, "auto"])
def test_a_search_spread_over_the_cluster_finds_the_same(cluster, paths, monkeypatch, within):
    compile_kernels(windows=True)
    monkeypatch.setattr("pipeline.detect.solve.plan.DISTRIBUTE_FROM_PARTS", 2)
    options = {"k": 12, "top": 2, "slice": 2001, "size": "calibrated", "within": within}
    options["g"] = 1 if within else 3
    pipeline.run(*paths, scheduler=cluster.address, **options)
    assert tables(paths[2]) == embedded(paths, **options)


def test_spans_points_and_the_other_statistics_give_the_same_tables(cluster, tmp_path):
    rng, (_, nodes) = np.random.default_rng(0), sample(slices=2, n=20)
    nodes |= {"p_value": rng.random(40) ** 3, "population": np.full(40, 50)}
    points = pa.table({"node": range(20), "x": rng.random(20), "y": rng.random(20)})
    options = {"k": 4, "span": 2, "replicates": 3, "gap": 0.05, "absent_rows": "zero"}
    options |= {"statistic": ["bernoulli", "negbin", "berk-jones"], "points": points}
    here, there = (
        pipeline.run(None, pa.table(nodes), tmp_path / name, **options, **place)
        for name, place in (("here", {"workers": 1}), ("there", {"scheduler": cluster.address}))
    )
    assert (there.findings, there.members) == (here.findings, here.members)


def test_an_adaptive_cluster_grows_from_no_workers(paths):
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    loopback["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, processes=False, **loopback) as adaptive:
        adaptive.adapt(minimum=0, maximum=1, interval="100ms", wait_count=600)
        with Client(adaptive, set_as_default=False) as client:
            pipeline.run(*paths, client=client, k=8)
    assert tables(paths[2]) == embedded(paths, k=8)


@pytest.mark.parametrize("way", ["--scheduler", "--scheduler-file", "DASK_SCHEDULER_ADDRESS"])
def test_each_way_to_name_a_cluster(cluster, paths, way):
    if way.startswith("--"):
        value = cluster.address if way == "--scheduler" else str(cluster.file)
        assert CliRunner().invoke(app, flags(*paths, "--k", "8", way, value)).exit_code == 0
    else:
        result = command(*flags(*paths, "--k", 8), env=environment(**{way: cluster.address}))
        assert result.returncode == 0, result.stderr
    assert run_json(paths[2])["executor"]["kind"] == "cluster"
    assert tables(paths[2]) == embedded(paths, k=8)


def test_bad_input_on_a_worker_is_an_input_error(cluster, tmp_path):
    edges, nodes = sample()
    nodes["node"][1] = 0
    with pytest.raises(pipeline.InputError, match="twice"):
        pipeline.run(*write_tables(tmp_path, edges, nodes), scheduler=cluster.address)


def test_workers_must_see_the_input_and_the_output(cluster, paths):
    edges, nodes, out = paths
    private = f"memory://{out.parent.name}"  # a store that each process has to itself
    fsspec.filesystem("memory").pipe_file(f"{private}/edges.parquet", edges.read_bytes())
    with pytest.raises(pipeline.RunError, match=r"worker \S+ cannot see \S+/edges.parquet"):
        pipeline.run(f"{private}/edges.parquet", nodes, out, scheduler=cluster.address)
    with pytest.raises(pipeline.RunError, match="cannot see the output folder"):
        pipeline.run(edges, nodes, f"{private}/out", scheduler=cluster.address)


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer(paths, listening):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        result = CliRunner().invoke(app, flags(*paths, "--scheduler", address, "--timeout", "0.5"))
    assert result.exit_code == 1
    assert f"cannot reach the Dask scheduler at {address} within 0.5 seconds" in result.stderr


def test_a_missing_scheduler_file(paths, tmp_path):
    with pytest.raises(pipeline.RunError, match=r"absent.json does not exist.* 0.2 seconds"):
        pipeline.run(*paths, scheduler_file=tmp_path / "absent.json", timeout=0.2)


def test_workers_override_a_configured_scheduler(cluster, paths):
    with dask.config.set({"scheduler-address": cluster.address}):
        pipeline.run(*paths, k=1, workers=1)
    assert run_json(paths[2])["executor"]["kind"] == "embedded"


def test_a_cluster_without_fit_workers(paths, tmp_path):
    older = tmp_path / "older" / "graphmp-0.0.1.dist-info"
    older.mkdir(parents=True)
    (older / "METADATA").write_text("Metadata-Version: 2.1\nName: graphmp\nVersion: 0.0.1\n")
    shadow = tmp_path / "shadow"
    shadow.mkdir()
    (shadow / "pipeline.py").write_text("")
    with Cluster(tmp_path / "cluster") as cluster:
        with pytest.raises(pipeline.RunError, match="no workers for 2 seconds"):
            pipeline.run(*paths, scheduler=cluster.address, timeout=2)
        cluster.add_workers(PYTHONPATH=shadow)
        with pytest.raises(pipeline.RunError, match=r"cannot be imported.*pipeline.py"):
            pipeline.run(*paths, scheduler=cluster.address)
        cluster.add_workers(PYTHONPATH=older.parent)
        with pytest.raises(pipeline.RunError, match=r"worker \S+ has graphmp version 0.0.1"):
            pipeline.run(*paths, scheduler=cluster.address)
    assert not paths[2].exists()


def test_losing_a_worker_then_all_workers_then_the_scheduler(tmp_path):
    paths = write_tables(tmp_path, *sample(slices=60, n=1000))
    out = paths[2]

    def run_and_kill(process, **options):
        done = len(checkpoints(out))
        run = pool.submit(pipeline.run, *paths, scheduler=cluster.address, **options)
        wait_until(lambda: len(checkpoints(out)) > done + 1 or run.done())
        process.kill()
        assert len(checkpoints(out)) < done + 60
        return run.result(timeout=240)

    with ThreadPoolExecutor(1) as pool, Cluster(tmp_path / "cluster") as cluster:
        first, second = cluster.add_workers(2)
        run_and_kill(first, k=20)
        expected = embedded(paths, k=20)
        assert tables(out) == expected
        with pytest.raises(pipeline.RunError, match=r"no workers for 2 seconds.*resume"):
            run_and_kill(second, k=21, timeout=2)
        cluster.add_workers()
        with pytest.raises(pipeline.RunError, match="lost the connection"):
            run_and_kill(cluster.scheduler, k=22, timeout=2)
    assert tables(out) == expected


def self_signed(file):
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=graphmp-test")
    now = datetime.now(UTC)
    days = now - timedelta(1), now + timedelta(1)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, *days)
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    file.write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
        + certificate.sign(key, hashes.SHA256()).public_bytes(pem)
    )
    return str(file)


def test_tls_comes_from_the_configuration_of_dask(paths, tmp_path):
    pem = self_signed(tmp_path / "tls.pem")
    settings = {"REQUIRE_ENCRYPTION": "True", "TLS__CA_FILE": pem}
    settings |= {f"TLS__{role}__CERT": pem for role in ("SCHEDULER", "WORKER", "CLIENT")}
    env = environment(**{f"DASK_DISTRIBUTED__COMM__{k}": v for k, v in settings.items()})
    with Cluster(tmp_path / "cluster", "--protocol", "tls", env=env) as cluster:
        cluster.add_workers(1, "--protocol", "tls")
        assert cluster.address.startswith("tls://127.0.0.1:")
        with pytest.raises(pipeline.RunError, match="TLS"):
            pipeline.run(*paths, scheduler=cluster.address, timeout=1)
        result = command(*flags(*paths, "--k", 8, "--scheduler-file", cluster.file), env=env)
    assert result.returncode == 0, result.stderr
    assert tables(paths[2]) == embedded(paths, k=8)


def test_a_late_worker_with_another_solver_computes_nothing(paths, tmp_path, monkeypatch):
    preload = tmp_path / "other_solver.py"
    preload.write_text("import graphmp.settings\ngraphmp.settings.SOLVER_VERSION = 999\n")
    with Cluster(tmp_path / "cluster") as cluster:
        (first,) = cluster.add_workers()

        def swap_workers(*_, windows):
            first.kill()
            cluster.add_workers(1, "--preload", str(preload))

        monkeypatch.setattr("pipeline.runtime.cluster.Cluster.prepare_kernels", swap_workers)
        with pytest.raises(pipeline.RunError, match="solver 999"):
            pipeline.run(*paths, scheduler=cluster.address)
    assert not checkpoints(paths[2])


def test_finished_tasks_do_not_run_again_when_their_worker_dies(tmp_path):
    marks, last = tmp_path / "marks", tmp_path / "last"
    quick = [task(subprocess.call, ["sh", "-c", f"echo {n} >> {marks}"]) for n in range(3)]
    slow = task(subprocess.call, ["sh", "-c", f"until [ -e {last} ]; do sleep 0.1; done"])
    with Cluster(tmp_path / "cluster") as cluster, ExitStack() as stack:
        stack.callback(last.touch)
        (worker,) = cluster.add_workers(1, "--nthreads", "2")
        executor = stack.enter_context(
            open_cluster(Resources(scheduler=cluster.address), Progress(), None)
        )
        done = []

        def swap_workers(result):
            done.append(result)
            if len(done) == len(quick):
                client = executor._link.client
                with suppress(AssertionError):  # the marks below tell if they were never released
                    wait_until(lambda: not any(client.has_what().values()), 5)
                worker.kill()
                cluster.add_workers(1, "--nthreads", "4")
                last.touch()

        executor.compute([*quick, slow], swap_workers)
    assert sorted(marks.read_text().split()) == ["0", "1", "2"]


def test_a_worker_that_is_paused_for_memory(paths, tmp_path):
    with Cluster(tmp_path / "cluster") as cluster:
        cluster.add_workers(1, "--memory-limit", "50MB")
        with pytest.raises(pipeline.RunError, match=r"paused for lack of memory.* 2 seconds"):
            pipeline.run(*paths, scheduler=cluster.address, timeout=2)


def stopping(process, method):
    def call(*arguments, **options):
        process.send_signal(signal.SIGSTOP)
        return method(*arguments, **options)

    return call


def test_no_call_waits_for_ever_on_a_silent_scheduler_or_worker(paths, tmp_path, monkeypatch):
    with Cluster(tmp_path / "cluster") as cluster:
        (worker,) = cluster.add_workers()
        pipeline.run(*paths, scheduler=cluster.address, k=1)  # so that imports are done
        monkeypatch.setattr("pipeline.runtime.link.ANSWER_SECONDS", 3)
        scheduler = cluster.scheduler
        for process, name in ((worker, "run"), (scheduler, "run"), (scheduler, "compute")):
            with monkeypatch.context() as patch:
                patch.setattr(Client, name, stopping(process, getattr(Client, name)))
                with pytest.raises(pipeline.RunError, match="no answer for 3 seconds"):
                    pipeline.run(*paths, scheduler=cluster.address, timeout=3)
            process.send_signal(signal.SIGCONT)

"""Input and output on S3, played by a moto server on loopback."""

import asyncio
import errno
import json
import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager

import fsspec.config
import pytest
from aiobotocore.client import AioBaseClient
from botocore import UNSIGNED
from botocore.exceptions import NoCredentialsError
from s3fs import S3FileSystem

import pipeline
from storage.files.remote import open_folder
from storage.output.lock import lock_folder
from storage.results import read_results
from tests.support.clusters import Cluster
from tests.support.inputs import graphmp, parquet
from tests.support.runs import RESULT_FILES, command, environment, flags
from tests.support.s3 import KEY, SECRET, intercept

pytestmark = pytest.mark.slow


def urls(bucket):
    return [f"s3://{bucket.name}/{key}" for key in ("in/edges", "in/nodes/*.parquet", "out")]


def test_a_cluster_run_on_s3_and_its_rerun(bucket, s3_settings, paths, tmp_path):
    local = pipeline.run(*paths, k=8)
    env = environment(**s3_settings, FSSPEC_S3_ENDPOINT_URL=s3_settings["AWS_ENDPOINT_URL"])
    with Cluster(tmp_path / "cluster", env=env) as cluster:
        cluster.add_workers()
        result = command(*flags(*urls(bucket), "--k", 8, "--scheduler", cluster.address), env=env)
        logs = result.stdout + result.stderr + cluster.log(0) + cluster.log(1)
    assert result.returncode == 0, result.stderr
    remote = read_results(urls(bucket)[2])
    assert (remote.findings, remote.members) == (local.findings, local.members)
    for credential in (KEY, SECRET):
        assert credential not in logs + json.dumps(remote.run)

    assert pipeline.run(*urls(bucket), k=2, slice=2000).findings[1:] == local.findings[1:]
    assert pipeline.run(*urls(bucket), k=8).reused == [2001, 2002]
    keys = [item.key.split("/")[1] for item in bucket.objects.filter(Prefix="out/")]
    assert keys == ["_checkpoints"] * 3 + list(RESULT_FILES)


@pytest.mark.parametrize("refusal", [NoCredentialsError(), PermissionError("Access Denied")])
def test_a_public_bucket_is_read_unsigned_beside_a_private_output(bucket, monkeypatch, refusal):
    bucket.Acl().put(ACL="public-read")
    for item in bucket.objects.all():
        item.Acl().put(ACL="public-read")
    real = AioBaseClient._make_api_call

    async def call(client, operation, parameters):
        is_input = parameters.get("Key", parameters.get("Prefix", "")).startswith("in")
        if is_input and client.meta.config.signature_version is not UNSIGNED:
            raise refusal
        assert is_input or client.meta.config.signature_version is not UNSIGNED
        return await real(client, operation, parameters)

    monkeypatch.setattr(AioBaseClient, "_make_api_call", call)
    assert pipeline.run(*urls(bucket), k=3).members == read_results(urls(bucket)[2]).members


def test_a_second_run_on_s3_is_refused(bucket):
    with lock_folder(open_folder(urls(bucket)[2])), pytest.raises(ValueError, match="another run"):
        pipeline.run(*urls(bucket))


@pytest.mark.parametrize(
    "out",
    [
        "s3://absent/out",
        *(f"{link}s3://{KEY}:{SECRET}@absent/out" for link in ("", "simplecache::")),
    ],
    ids=range(3),
)
def test_a_missing_bucket_is_refused_without_quoting_credentials(bucket, paths, out):
    with pytest.raises(pipeline.InputError, match="s3://absent/out: ") as refusal:
        pipeline.run(*paths[:2], out)
    assert SECRET not in str(refusal.value)
    with pytest.raises(pipeline.InputError, match="s3://absent/out: ") as refusal:
        pipeline.run(out, *paths[1:])
    assert SECRET not in str(refusal.value)
    assert "absent" not in {b["Name"] for b in bucket.meta.client.list_buckets()["Buckets"]}


def test_citations_runs_on_s3_and_does_not_quote_credentials(bucket):
    root = f"s3://{bucket.name}"
    bucket.put_object(Key="cites.csv", Body=b"citing,cited\n9905221,9801001\n9906001,9905221\n")
    graphmp("citations", "--citations", f"{root}/cites.csv", "--arxiv-ids", "--out", f"{root}/y")
    run = pipeline.run(f"{root}/y/edges.parquet", f"{root}/y/nodes.parquet", f"{root}/out")
    assert run.computed == [1998, 1999]
    leaky = f"s3://{KEY}:{SECRET}@{bucket.name}/cites.csv"
    refusal = graphmp("citations", "--citations", leaky, "--arxiv-ids", "--out", root, status=2)
    assert "cannot hold credentials" in refusal.output
    assert SECRET not in refusal.output


def test_each_run_lists_afresh(bucket, paths):
    assert pipeline.run(*urls(bucket), k=2).computed == [2000, 2001, 2002]
    more = parquet(paths[1], {"slice": [2003], "node": [1], "observed": [3], "expected": [1.0]})
    bucket.put_object(Key="in/nodes/part-1.parquet", Body=more.read_bytes())
    assert pipeline.run(*urls(bucket), k=2).computed == [2003]


def test_an_input_in_the_output_folder_is_not_replaced(bucket):
    edges, _, out = urls(bucket)
    pipeline.run(*urls(bucket), k=2)
    with pytest.raises(pipeline.InputError, match="is an input"):
        pipeline.run(edges, f"{out}/members.parquet", out)


@pytest.mark.parametrize("stalls_at", [".*_staging/.*json", ".*renewed", ".*committed", "out/find"])
def test_a_stalled_run_cannot_publish_over_its_successor(stalls_at, bucket, monkeypatch):
    stalled, resumed = threading.Event(), threading.Event()

    @asynccontextmanager
    async def stalling(operation, key):
        if re.match(f"(Put|Copy).* {stalls_at}", f"{operation} {key}") and not stalled.is_set():
            stalled.set()
            await asyncio.to_thread(resumed.wait, 120)
        yield

    intercept(monkeypatch, stalling)
    monkeypatch.setattr("storage.output.lock.STALE_SECONDS", -1)
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(pipeline.run, *urls(bucket), k=2, timeout=0.01)
        assert stalled.wait(120)
        second = pipeline.run(*urls(bucket), k=8)
        resumed.set()
        with pytest.raises(OSError, match="taken over"):
            first.result()
    assert read_results(urls(bucket)[2]).members == second.members


@pytest.mark.parametrize("which", ["input", "output", "report"])
def test_a_store_that_is_down_is_status_1(which, bucket, paths, monkeypatch):
    monkeypatch.setattr(S3FileSystem, "retries", 1)
    monkeypatch.setattr("pipeline.options.Resources.timeout", 0.1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        settings = {"endpoint_url": f"http://127.0.0.1:{closed.getsockname()[1]}"}
        settings["config_kwargs"] = {"retries": {"max_attempts": 0}}
        monkeypatch.setitem(fsspec.config.conf, "s3", settings)
        words = {
            "input": flags(urls(bucket)[0], *paths[1:], "--timeout", "0.1"),
            "output": flags(*paths[:2], urls(bucket)[2], "--timeout", "0.1"),
            "report": ["report", urls(bucket)[2]],
        }[which]
        assert re.search(
            "trying again.*\n(.*\n)*error: .*store failed", graphmp(*words, status=1).stderr
        )


@pytest.mark.parametrize("method", ["GetObject", "PutObject", "CopyObject"])
def test_a_run_outlasts_a_short_outage(method, bucket, paths, monkeypatch):
    failures = iter([ConnectionResetError(errno.ECONNRESET, "Connection reset by peer")])

    @asynccontextmanager
    async def failing(operation, _):
        if operation == method and (error := next(failures, None)):
            raise error
        yield

    intercept(monkeypatch, failing)
    monkeypatch.setattr(S3FileSystem, "retries", 1)
    assert pipeline.run(*urls(bucket), k=8).members == pipeline.run(*paths, k=8).members
    assert next(failures, None) is None


def test_a_night_without_change_on_s3(bucket, paths):
    pipeline.run(*urls(bucket), k=2)
    assert "read" not in pipeline.run(*urls(bucket), k=2).record["timings"]
    one_edge = parquet(paths[0], {"src": [0], "dst": [1]})
    bucket.put_object(Key="in/edges/part-0.parquet", Body=one_edge.read_bytes())
    assert len(pipeline.run(*urls(bucket), k=2).computed) == 3

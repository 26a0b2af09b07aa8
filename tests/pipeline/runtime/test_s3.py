"""Input and output on S3, played by a moto server on loopback."""

import json
import os

import boto3
import fsspec.config
import pytest
from moto.server import ThreadedMotoServer
from s3fs import S3FileSystem

import pipeline
from storage.files.folder import open_folder
from storage.output.locking import claim
from storage.results import read_results
from tests.support.clusters import Cluster
from tests.support.inputs import graphmp
from tests.support.runs import RESULT_FILES, command, environment, flags

pytestmark = pytest.mark.slow

KEY, SECRET = "dummy-key-id", "dummy-secret-value"


@pytest.fixture(scope="module")
def settings():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }
    server.stop()


@pytest.fixture
def bucket(settings, paths, monkeypatch, request):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    endpoint = settings["AWS_ENDPOINT_URL"]
    monkeypatch.setitem(fsspec.config.conf, "s3", {"endpoint_url": endpoint})
    S3FileSystem.clear_instance_cache()
    store = boto3.Session().resource("s3", endpoint_url=endpoint)
    bucket = store.create_bucket(Bucket=request.node.name.replace("_", "-")[:40].strip("-"))
    for path in paths[:2]:
        bucket.put_object(Key=f"in/{path.stem}/part-0.parquet", Body=path.read_bytes())
    yield bucket
    S3FileSystem.clear_instance_cache()


def urls(bucket):
    return [f"s3://{bucket.name}/{key}" for key in ("in/edges", "in/nodes/*.parquet", "out")]


def test_a_cluster_run_on_s3_and_its_rerun(bucket, settings, paths, tmp_path):
    local = pipeline.run(*paths, k=8)
    env = environment(**settings, FSSPEC_S3_ENDPOINT_URL=settings["AWS_ENDPOINT_URL"])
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


def test_a_second_run_on_s3_is_refused(bucket):
    with claim(open_folder(urls(bucket)[2])), pytest.raises(ValueError, match="another run"):
        pipeline.run(*urls(bucket))


@pytest.mark.parametrize(
    "out", ["s3://absent/out", f"s3://{KEY}:{SECRET}@absent/out"], ids=["a", "b"]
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

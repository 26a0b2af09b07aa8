"""S3, played by a moto server on loopback."""

import os
import uuid

import boto3
import fsspec.config
import pytest
from aiobotocore.client import AioBaseClient
from moto.server import ThreadedMotoServer
from s3fs import S3FileSystem

KEY, SECRET = "dummy-key-id", "dummy-secret-value"


@pytest.fixture(scope="session")
def s3_settings():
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
def bucket(s3_settings, paths, monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in s3_settings.items():
        monkeypatch.setenv(name, value)
    endpoint = s3_settings["AWS_ENDPOINT_URL"]
    monkeypatch.setitem(fsspec.config.conf, "s3", {"endpoint_url": endpoint})
    S3FileSystem.clear_instance_cache()
    store = boto3.Session().resource("s3", endpoint_url=endpoint)
    bucket = store.create_bucket(Bucket=uuid.uuid4().hex)
    for path in paths[:2]:
        bucket.put_object(Key=f"in/{path.stem}/part-0.parquet", Body=path.read_bytes())
    yield bucket
    S3FileSystem.clear_instance_cache()


def intercept(patch, around):
    """Send each request of s3fs inside the async context `around(operation, key)`."""
    real = AioBaseClient._make_api_call

    async def call(client, operation, parameters):
        async with around(operation, parameters.get("Key", "")):
            return await real(client, operation, parameters)

    patch.setattr(AioBaseClient, "_make_api_call", call)

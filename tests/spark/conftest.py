"""One Spark session and one mock S3 for all tests. Both listen on the loopback address only."""

import logging
import os
import sys

import boto3
import pyspark
import pytest
from moto.server import ThreadedMotoServer
from pyspark.sql import SparkSession
from readers import SETTINGS

for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
    del os.environ[name]
os.environ |= {
    "SPARK_HOME": pyspark.__path__[0],
    "SPARK_LOCAL_IP": "127.0.0.1",
    "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
    "SPARK_SCALA_VERSION": "2.13",
    "PYSPARK_PYTHON": sys.executable,
    # No S3 client may look for the developer's account, or for a cloud machine's.
    "AWS_ACCESS_KEY_ID": "mock",
    "AWS_SECRET_ACCESS_KEY": "mock",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "AWS_EC2_METADATA_DISABLED": "true",
    "no_proxy": "127.0.0.1",
}


@pytest.fixture(scope="session", autouse=True)
def s3():
    """A client of a mock S3 with the bucket "bucket". Every other client finds the mock too."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = os.environ["AWS_ENDPOINT_URL"] = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    client = boto3.client("s3", endpoint_url=endpoint)
    client.create_bucket(Bucket="bucket")
    yield client
    server.stop()


@pytest.fixture(scope="session")
def spark(s3):
    """It starts after the mock, so that its Python workers inherit the endpoint."""
    session = SparkSession.builder.config(map=SETTINGS).getOrCreate()
    session.sparkContext.setLogLevel("OFF")
    logging.getLogger("DataFrameQueryContextLogger").disabled = True
    yield session
    session.stop()

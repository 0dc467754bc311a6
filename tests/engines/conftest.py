"""One PostgreSQL and one Spark for all the tests of this folder."""

import importlib.util
import os
import shutil
from contextlib import ExitStack

import pytest

from engines.homes import DuckDBHome, PostgresHome, SparkHome
from engines.postgres_server import postgres_programs, postgres_server


def require(present, what):
    if not present:
        if os.environ.get("RISKSET_REQUIRE_ENGINES") == "1":
            pytest.fail(f"{what}, and RISKSET_REQUIRE_ENGINES=1")
        pytest.skip(what)


@pytest.fixture(scope="session")
def duckdb(tmp_path_factory):
    return DuckDBHome(tmp_path_factory.mktemp("duckdb"))


@pytest.fixture(scope="session")
def postgres():
    require(importlib.util.find_spec("psycopg"), "psycopg is not installed: pip install '.[postgres]'")
    require(postgres_programs(), "PostgreSQL's server is not installed")
    with postgres_server() as url, PostgresHome(url) as home:
        yield home


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    require(importlib.util.find_spec("pyspark"), "pyspark is not installed: pip install '.[spark]'")
    require(shutil.which("java") or os.environ.get("JAVA_HOME"), "Java is not installed")
    with ExitStack() as stack:
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.delenv("SPARK_REMOTE", raising=False)
        yield stack.enter_context(SparkHome(tmp_path_factory.mktemp("spark")))


@pytest.fixture(scope="session", params=["duckdb", "postgres", "spark"])
def home(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session", params=["postgres", "spark"])
def warehouse(request):
    return request.getfixturevalue(request.param)

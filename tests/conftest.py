import matplotlib
import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from table_kinds import KINDS, ON_CLUSTER, Kind

matplotlib.use("Agg")

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("quick"), max_examples=1500)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Take every test that starts worker processes for slow."""
    for item in items:
        values = item.callspec.params.values() if hasattr(item, "callspec") else ()
        is_on_cluster = any(isinstance(v, Kind) and v.on_cluster for v in values)
        if is_on_cluster or "cluster" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def _with_its_scheduler(request):
    if request.param.on_cluster:
        request.getfixturevalue("client")
    return request.param


@pytest.fixture(params=KINDS + ON_CLUSTER, ids=str)
def table_kind(request):
    """Each kind of table that users can pass. See `table_kinds.Kind`."""
    return _with_its_scheduler(request)


@pytest.fixture(params=[each for each in KINDS + ON_CLUSTER if each.is_frame], ids=str)
def frame_kind(request):
    """Each kind of table with named columns of any dtype, Dask's included."""
    return _with_its_scheduler(request)


@pytest.fixture(
    params=[each for each in KINDS if each.is_frame and not each.is_lazy], ids=str
)
def eager_frame_kind(request):
    """Each kind of frame in memory."""
    return request.param


@pytest.fixture(scope="session")
def cluster():
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    """Run Dask on two worker processes."""
    from distributed import Client

    with Client(cluster) as client:
        client.wait_for_workers(2)
        yield client

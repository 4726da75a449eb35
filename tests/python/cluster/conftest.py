import logging

import pytest

distributed = pytest.importorskip("distributed")


def start(workers, **options):
    return distributed.Client(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
        set_as_default=False,
        **options,
    )


@pytest.fixture(scope="module")
def client():
    """Two worker processes. While they live, Dask silences the handler of `caplog` too."""
    with start(2) as running:
        yield running


@pytest.fixture
def doomed():
    """Two more, which a test may stop."""
    with start(2) as running:
        yield running

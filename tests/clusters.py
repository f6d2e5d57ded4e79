"""A real cluster of processes on loopback."""

import pytest


def local_cluster():
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )

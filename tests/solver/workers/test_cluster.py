from pytest import approx

from tests.campuses import random_campus, solved
from tests.clusters import local_cluster


def test_a_cluster_gives_the_same_plan_even_when_it_loses_a_worker():
    alone = solved(random_campus(1), method="decomposition")
    with local_cluster() as cluster:
        killed = []

        def kill_a_worker(text):
            if "step 5," in text and not killed:
                killed.append(next(iter(cluster.workers.values())).process.process)
                cluster.sync(killed[0].kill)

        whole = solved(random_campus(1), scheduler=cluster.scheduler_address)
        hurt = solved(random_campus(1), scheduler=cluster.scheduler_address, progress=kill_a_worker)
        assert not killed[0].is_alive()
    for results in (whole, hurt):
        assert results["bid"].data == approx(alone["bid"].data, abs=1e-4)
        assert results.attrs["objective"] == approx(alone.attrs["objective"], abs=1e-6)

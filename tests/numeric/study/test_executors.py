"""A seed gives the same result wherever the chunks run."""

import os
import signal
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from click.testing import CliRunner
from scipy import stats

from ael._cli import main
from ael.study import _engine, coverage


def study(sampler=None, **options):
    options = {"replications": 4500, "rng": 3, "widths": False, **options}
    return coverage(sampler or stats.expon(), 12, ["el", "ael*", "auto"], **options)


@pytest.mark.parametrize("workers", [1, 3])
def test_threads(workers):
    options = {"methods": "t", "replications": 9500, "rng": 3}
    with ThreadPoolExecutor(workers) as pool:
        assert study(executor=pool) == study()
        with_widths = coverage(stats.expon(), 12, executor=pool, **options)
    assert with_widths == coverage(stats.expon(), 12, **options)


def test_a_lambda_is_refused_before_it_reaches_a_process():
    with ProcessPoolExecutor(1) as pool, pytest.raises(TypeError, match="top level"):
        study(lambda rng, n: rng.normal(size=n), executor=pool)


def test_few_chunks_wait_and_an_interruption_cancels_them():
    class Stalled:
        """It finishes only the first task."""

        def __init__(self):
            self.futures = []

        def submit(self, function, *arguments):
            self.futures.append(Future())
            if len(self.futures) == 1:
                self.futures[0].set_result(function(*arguments))
            return self.futures[-1]

    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    executor = Stalled()
    with pytest.raises(KeyboardInterrupt):
        study(executor=executor, replications=10**12, progress=interrupt)
    assert len(executor.futures) == _engine._IN_FLIGHT
    assert all(future.cancelled() for future in executor.futures[1:])


def test_a_dask_cluster_that_loses_a_worker_midway(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    sizes = {"n_workers": 2, "threads_per_worker": 1, "local_directory": str(tmp_path)}
    with (
        distributed.LocalCluster(**local, **sizes, silence_logs=60) as cluster,
        distributed.Client(cluster) as client,
    ):
        workers, killed = client.run(os.getpid), []

        def kill_a_busy_worker(done, total):
            busy = [address for address, tasks in client.processing().items() if tasks]
            if done and not killed and busy:
                os.kill(workers[busy[0]], signal.SIGKILL)
                killed.append(workers[busy[0]])

        result = study(executor=client, replications=60_000, progress=kill_a_busy_worker)
        assert killed
        assert result == study(replications=60_000)

        client.wait_for_workers(2, timeout=60)
        assert killed[0] not in client.run(os.getpid).values()
        arguments = ["study", "--table", "4", "--replications", "50"]
        remote = CliRunner().invoke(main, [*arguments, "--scheduler", cluster.scheduler_address])
        assert remote.exit_code == 0
        assert remote.stdout == CliRunner().invoke(main, [*arguments, "--workers", "1"]).stdout

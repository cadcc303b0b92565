"""A real scheduler and two worker processes on loopback."""

import os
import signal
import subprocess
import sys

import pytest

import netavail as na
from netavail import progress
from tests.support import grid

distributed = pytest.importorskip("distributed")

SEEN = "observed(failures=3, uptime=1000h, downtime=30h)"


@pytest.fixture
def client(tmp_path):
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        distributed.Client(cluster) as connected,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host=127.0.0.1"]
        command += [
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address=127.0.0.1:0",
            f"--local-directory={tmp_path}",
        ]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            connected.wait_for_workers(2, timeout=120)
            yield connected
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_the_same_numbers_when_a_worker_dies_part_way(client, cli):
    model = na.from_networkx(grid(6, 6), 0, 35, links=SEEN, nodes=SEEN)
    victim, killed_at = min(client.run(os.getpid).values()), []

    def kill_one(task, fraction):
        if task == "Drawing" and fraction > 0.1 and not killed_at:
            os.kill(victim, signal.SIGKILL)
            killed_at.append(fraction)

    with progress.listening(kill_one):
        spread = na.evaluate(model, samples=200_000, scheduler=client)
    assert killed_at[0] < 0.2
    assert len(client.nthreads()) == 1
    assert spread.to_dict() == na.evaluate(model, samples=200_000, threads=1).to_dict()

    small = ["link a -- b\nlink b -- c\nlink c -- a\na to b", "--links", SEEN, "--json"]
    for command in ("pairs", "sla", "rank"):
        assert cli(command, *small, "--scheduler", client.scheduler.address).json == cli(command, *small).json


def test_a_local_cluster_from_the_command_line():
    command = [sys.executable, "-m", "netavail", "eval", "a + b", "--default", SEEN, "--json"]
    alone, spread = (
        subprocess.run(command + more, capture_output=True, check=True).stdout
        for more in ([], ["--scheduler", "local"])
    )
    assert alone == spread

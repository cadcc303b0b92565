"""A real scheduler and two worker processes on loopback."""

import os
import signal
import subprocess
import sys
import time

import pytest

import netavail as na
from netavail import progress
from netavail.analysis.core import cluster
from tests.analysis.test_sampled import OBSERVED, sampling
from tests.support import grid

distributed = pytest.importorskip("distributed")

SEEN = "observed(failures=3, uptime=1000h, downtime=30h)"


@pytest.fixture
def client(tmp_path):
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as local,
        distributed.Client(local) as connected,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, "--host=127.0.0.1"]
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


def test_the_same_numbers_when_a_worker_dies_and_a_word_when_all_have(client, cli, monkeypatch):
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
    for command in ("pairs", "sla", "rank", "improve"):
        assert cli(command, *small, "--scheduler", client.scheduler.address).json == cli(command, *small).json

    with sampling():
        here = na.rank(OBSERVED, samples=200, precision="5%", threads=1)
        assert na.rank(OBSERVED, samples=200, precision="5%", scheduler=client).to_dict() == here.to_dict()

    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 1)
    os.kill(*client.run(os.getpid).values(), signal.SIGKILL)
    with pytest.raises(na.NetavailError, match="no workers"):
        na.evaluate(model, scheduler=client)


def test_a_lost_scheduler_is_reported_in_a_line(tmp_path):
    """The worker only has to exist: it is stopped, so that the run is waiting for it when the scheduler goes."""
    file, quiet = tmp_path / "scheduler.json", {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    options = [f"--scheduler-file={file}", "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    scheduler = subprocess.Popen(
        [sys.executable, "-m", "distributed.cli.dask_scheduler", "--port=0", *options], **quiet
    )
    worker = subprocess.Popen([sys.executable, "-m", "distributed.cli.dask_worker", "--no-nanny", *options], **quiet)
    impatient = "from netavail.analysis.core import cluster; cluster.PATIENCE_SECONDS = 3\n"
    impatient += "from netavail.cli.main import main; main()"
    try:
        with distributed.Client(scheduler_file=str(file), timeout=60) as watcher:
            watcher.wait_for_workers(1, timeout=60)
            worker.send_signal(signal.SIGSTOP)
            call = ["eval", "a + b", "--default", SEEN, "--scheduler", watcher.scheduler.address]
            run = subprocess.Popen([sys.executable, "-c", impatient, *call], stderr=subprocess.PIPE, text=True)
            while not any(watcher.processing().values()):
                assert run.poll() is None
                time.sleep(0.1)
    finally:
        for process in (scheduler, worker):
            process.kill()
            process.wait()
    message = run.communicate()[1]
    assert (run.returncode, len(message.splitlines()), "was lost" in message) == (2, 2, True), message


def test_a_local_cluster_in_a_script_with_no_guard(write):
    model = f"na.parse('a + b', default='{SEEN}')"
    script = write(
        "s.py", f"import netavail as na\nprint(na.evaluate({model}, scheduler='local', threads=1).posterior.median)"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, check=True)
    assert float(done.stdout) == na.evaluate(na.parse("a + b", default=SEEN)).posterior.median

"""A real Dask scheduler and worker, one of which dies in the middle of a scan."""

import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster

from fin_monitor import FinMonitorError
from fin_monitor.home.folder import Home
from fin_monitor.home.workers import Failure, Workers
from tests.support import COMMAND, QUICK_TOML, noise, prices, put, run_command


@pytest.fixture
def cluster():
    with LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp", processes=False, dashboard_address=None
    ) as one:
        yield one


def start_worker(cluster, folder, *options):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, *options]
    command += ["--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--nthreads", "1"]
    command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", folder]
    return subprocess.Popen(command, stderr=subprocess.DEVNULL)


def test_a_scan_whose_workers_die_ends_names_the_cause_and_frees_the_lock(cluster, cli, tmp_path):
    (tmp_path / "fin-monitor.toml").write_text(f"scheduler_wait = 2\n{QUICK_TOML}")
    put(Home.at(tmp_path), A=prices(noise(300)), B=prices(noise(300, 1)))
    (tmp_path / "doom.py").write_text(
        "import os, distributed\n"
        "class Doom(distributed.WorkerPlugin):\n"
        "    def transition(self, *arguments, **options):\n"
        "        os._exit(1)\n"
        "async def dask_setup(worker):\n"
        "    await worker.plugin_add(Doom())\n"
    )
    worker = start_worker(cluster, tmp_path, "--preload", tmp_path / "doom.py")
    try:
        cluster.wait_for_workers(1, timeout=120)
        scan = [*COMMAND, "--home", tmp_path, "scan", "--no-report", "--scheduler", cluster.scheduler_address]
        done = subprocess.run(scan, capture_output=True, text=True, timeout=120)
    finally:
        worker.kill()
        worker.wait()
    assert (done.returncode, "Traceback" in done.stderr) == (3, False)
    assert "A, B: The Dask cluster has lost its workers" in done.stderr
    assert "A, B: failing" in cli("status", "--check", status=3).out
    cli("scan", "--no-report")


def test_a_job_may_outlast_the_wait_and_the_loss_of_the_scheduler_is_a_failure(cluster, tmp_path):
    worker = start_worker(cluster, tmp_path)
    try:
        cluster.wait_for_workers(1, timeout=120)
        with Workers(scheduler=cluster.scheduler_address, scheduler_wait=0.5) as workers:
            results = workers.map(lambda seconds: threading.Event().wait(seconds), [2], designs=1)
            assert list(results) == [False]
            cluster.close()
            assert [type(result) for result in workers.map(abs, [1, 2], designs=1)] == [Failure] * 2
    finally:
        worker.kill()
        worker.wait()


@contextmanager
def separate_cluster(folder, scheduler="", worker=""):
    """The address of a scheduler and a worker, each a process that runs the given code first."""
    for name, code in (("scheduler", scheduler), ("worker", worker)):
        (folder / f"first_on_{name}.py").write_text(code)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [
        sys.executable,
        "-m",
        "distributed.cli.dask_scheduler",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
    ]
    command += [
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--preload",
        folder / "first_on_scheduler.py",
    ]
    address = f"tcp://127.0.0.1:{port}"
    processes = [
        subprocess.Popen(command, stderr=subprocess.DEVNULL),
        start_worker(
            SimpleNamespace(scheduler_address=address), folder, "--preload", folder / "first_on_worker.py"
        ),
    ]
    try:
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize(
    ("first", "message"),
    [
        ({"scheduler": "import sys; sys.modules['fin_monitor'] = None"}, "no fin-monitor on its scheduler"),
        ({"worker": "import fin_monitor; fin_monitor.__version__ = '1.0.0'"}, "1.0.0 on its workers"),
    ],
)
def test_a_cluster_that_runs_other_code_is_named_whatever_is_installed(tmp_path, first, message):
    with (
        separate_cluster(tmp_path, **first) as address,
        Workers(scheduler=address) as workers,
        pytest.raises(FinMonitorError, match=message),
    ):
        list(workers.map(abs, [1], designs=1))


def test_a_scheduler_that_dies_in_a_quiet_scan_leaves_no_traceback(tmp_path):
    (tmp_path / "fin-monitor.toml").write_text(f"scheduler_wait = 2\n{QUICK_TOML}")
    put(Home.at(tmp_path), A=prices(noise(300)), B=prices(noise(300, 1)))
    doom = (
        "import os, distributed\n"
        "class Doom(distributed.SchedulerPlugin):\n"
        "    def transition(self, *arguments, **options):\n"
        "        os._exit(1)\n"
        "def dask_setup(scheduler):\n"
        "    scheduler.add_plugin(Doom())\n"
    )
    with separate_cluster(tmp_path, scheduler=doom) as address:
        done = run_command("--home", tmp_path, "scan", "--quiet", "--no-report", "--scheduler", address)
    assert (done.status, [line.partition(": The Dask cluster")[0] for line in done.err.splitlines()]) == (
        3,
        ["Failed: A, B"],
    )

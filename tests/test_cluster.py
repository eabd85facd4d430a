import os
import subprocess
import sys
import time

import dask
import distributed
import pytest
import xarray as xr
from helpers import ROOT, cloudy_grid, die_once, xperm_command

import xperm

F = [23.8, 90]


@pytest.fixture
def client():
    """Two worker processes for each test. Nothing restarts one that dies, so the other must finish the work."""
    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(ROOT / "tests")}) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=60)
            yield client
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.parametrize("kill", [False, True], ids=["calm", "one-killed"])
@pytest.mark.parametrize("model", ["tkc16", xperm.open_table("tkc16")], ids=["formula", "table"])
def test_two_workers_give_the_eager_result(client, model, kill, tmp_path):
    ds = cloudy_grid()
    lazy = ds.chunk(x=1, level=3)
    if kill:
        lazy["t"] = lazy["t"].map_blocks(die_once, [str(tmp_path / "killed")], template=lazy["t"])
    result = lazy.perm.optical_depth(F, model=model).compute(scheduler=client)
    xr.testing.assert_allclose(result, ds.perm.optical_depth(F, model=model), rtol=1e-12)
    assert (tmp_path / "killed").exists() == kill


def test_a_file_is_whole_though_a_worker_dies(client, tmp_path):
    ds = cloudy_grid()
    lazy = ds["t"].chunk(x=1)
    with dask.config.set(scheduler=client):
        xperm.to_netcdf(
            lazy.map_blocks(die_once, [str(tmp_path / "killed")], template=lazy).perm.mass_absorption(F),
            tmp_path / "out.nc",
        )
    assert (tmp_path / "killed").exists()
    xr.testing.assert_allclose(xr.load_dataarray(tmp_path / "out.nc"), ds.perm.mass_absorption(F))


@pytest.mark.parametrize("output", ["out.nc", "out.zarr"])
def test_apply_on_an_existing_cluster(client, output, tmp_path):
    ds = cloudy_grid()
    ds.to_netcdf(tmp_path / "in.nc")
    with distributed.get_task_stream(client) as stream:
        xperm_command(
            "apply", "in.nc", "-o", output, "-f", "23.8,90", "--scheduler", client.scheduler.address, cwd=tmp_path
        )
    assert stream.data
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / output)["optical_depth"], ds.perm.optical_depth(F))


@pytest.mark.parametrize("victim", ["worker", "scheduler"])
def test_a_cluster_that_loses_its_last_worker_or_its_scheduler(victim, tmp_path):
    cloudy_grid().to_netcdf(tmp_path / "in.nc")
    (tmp_path / "stall.py").write_text(
        "import time, xperm\nxperm.quantities.task.Task.__call__ = lambda *a: time.sleep(99)"
    )
    started = []

    def start(*arguments, **options):
        started.append(subprocess.Popen([sys.executable, "-m", *arguments], cwd=tmp_path, text=True, **options))
        return started[-1]

    local = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", "scheduler.json"]
    try:
        scheduler = start("distributed.cli.dask_scheduler", *local, "--port", "0", "--dashboard-address", "127.0.0.1:0")
        worker = start("distributed.cli.dask_worker", *local, "--no-nanny", "--preload", "stall.py")
        with distributed.Client(scheduler_file=str(tmp_path / "scheduler.json"), set_as_default=False) as client:
            client.wait_for_workers(1, timeout=60)
            address = client.scheduler.address
            command = start("xperm", "apply", "in.nc", "-o", "out.nc", "--scheduler", address, stderr=subprocess.PIPE)
            while not any(client.processing().values()):
                assert command.poll() is None
                time.sleep(0.1)
        {"worker": worker, "scheduler": scheduler}[victim].kill()
        lines = (line for line in command.stderr if "no optical depth" not in line)
        if victim == "worker":
            assert "waiting for a worker" in next(lines)
        else:
            (message,) = lines
            assert "has gone" in message and command.wait() == 1 and not list(tmp_path.glob("*out.nc*"))
    finally:
        for process in started:
            process.kill()
            process.communicate()

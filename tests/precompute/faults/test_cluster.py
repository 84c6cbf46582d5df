import os
import subprocess
import sys
from contextlib import ExitStack

import pytest

from analytics.errors import InputError
from precompute.faults.workers import on_cluster
from tests.support.processes import LOOPBACK, free_port


@pytest.mark.parametrize("lacking", ["scheduler", "workers"])
def test_a_dask_process_without_sagwatch_is_named_in_one_message(tmp_path, lacking):
    pytest.importorskip("distributed")
    (tmp_path / "precompute.py").write_text("raise ModuleNotFoundError(\"No module named 'precompute'\")")
    port = free_port()
    address, local = f"tcp://{LOOPBACK}:{port}", ["--host", LOOPBACK, "--no-dashboard"]
    local += ["--dashboard-address", f"{LOOPBACK}:0"]
    commands = {
        "scheduler": ["distributed.cli.dask_scheduler", "--port", str(port), *local],
        "workers": ["distributed.cli.dask_worker", address, "--no-nanny", "--nthreads", "1", *local],
    }
    with ExitStack() as running:
        for role, command in commands.items():
            env = os.environ | ({"PYTHONPATH": str(tmp_path)} if role == lacking else {})
            process = subprocess.Popen([sys.executable, "-m", *command], env=env, cwd=tmp_path.parent)
            running.enter_context(process)
            running.callback(process.kill)
        with pytest.raises(InputError, match=f"the Dask {lacking} at .* cannot load Sagwatch"):
            next(on_cluster(None, [range(1)], address))

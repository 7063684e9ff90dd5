"""Commands on a cluster, and under a cap on memory."""

import json
import subprocess
import sys

import pytest
from distributed import LocalCluster

AGENT = {"name": "a", "endowment": [1], "utility": {"shares": [1]}}
OVERSIZED = {
    "nested too deeply": "[" * 10**6,
    "values in a file": '{"goods": [' + "1," * 21_000_000 + "1]}",
    "nodes × goods": json.dumps(
        {"goods": [f"g{n}" for n in range(1000)], "states": [f"s{n}" for n in range(25_000)], "agents": [AGENT]}
    ),
}


def test_a_scheduler_changes_no_output(cli):
    commands = [
        ["check", "bde", "xu-arrow"],
        ["equilibria", "kehoe", "--starts", 12],
        ["fuzz", "--solver", "mcp", "--examples", 3],
    ]
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        for command in commands:
            status, output, _ = cli(*command, "--scheduler", cluster.scheduler_address)
            assert (status, output) == (0, cli(*command)[1])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
@pytest.mark.parametrize("limit", OVERSIZED)
def test_an_oversized_file_is_refused_within_a_gigabyte(limit, tmp_path):
    (tmp_path / "huge.json").write_text(OVERSIZED[limit])
    capped = "ulimit -v 1000000 && OPENBLAS_NUM_THREADS=1 geicheck check huge.json"
    ended = subprocess.run(capped, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 2
    assert limit in ended.stderr

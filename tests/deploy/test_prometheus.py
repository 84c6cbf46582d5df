import subprocess
from pathlib import Path

import pytest

from tests.support.processes import require


@pytest.mark.parametrize(
    "arguments",
    [
        ["check", "config", "--syntax-only", "prometheus.yml"],
        ["check", "rules", "--lint-fatal", "rules.yml"],
        ["test", "rules", Path(__file__).with_name("rule_cases.yml")],
    ],
    ids=["configuration", "rules", "only lasting trouble fires"],
)
def test_promtool_passes(shipped, arguments):
    command = [require("promtool"), *arguments]
    done = subprocess.run(command, cwd=shipped / "prometheus", capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr

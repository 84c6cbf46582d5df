"""Run the installed command as a user would."""

import json
import subprocess
import sys
from pathlib import Path

SAGWATCH = str(Path(sys.executable).with_name("sagwatch"))


def sagwatch(*arguments, **options):
    return subprocess.run([SAGWATCH, *map(str, arguments)], capture_output=True, text=True, **options)


def sagwatch_json(*arguments, **options):
    done = sagwatch(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)

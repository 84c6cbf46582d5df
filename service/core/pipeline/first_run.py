"""In a new installation, compile the locator on another core while this process builds the tables."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from analytics.location.likelihood import score_strata


@contextmanager
def locator_compiling() -> Iterator[None]:
    """Waits for it at the end. If that process fails, the locator compiles itself on first use."""
    folder, name = score_strata.cache_place()
    if folder is None or any(Path(folder).glob(f"*{name}*.nbc")):
        yield
        return
    command = [sys.executable, "-P", "-m", "analytics.location.priming"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        except BaseException:
            process.kill()
            raise

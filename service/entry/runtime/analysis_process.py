"""Run the analysis in a process of its own, so that it and the intake each have a core.

Messages and results pass through the data folder. Only the log and each side's state pass through here.
"""

import logging
import multiprocessing
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ingest.mqtt.intake import IntakeState
from service.entry.runtime.analysis_host import AnalysisState, host_analysis
from service.entry.runtime.log import LOGGING_PACKAGES
from service.entry.runtime.settings import AnalysisSettings

_ASK_EVERY_S = 0.05
_STOP_WITHIN_S = 2.0


class AnalysisProcess:
    """The process loads its code at once, and opens the data folder at `begin`. It ends when we do."""

    def __init__(self, settings: AnalysisSettings) -> None:
        self.state = AnalysisState()
        """As of the last turn."""
        self._intake_state: Callable[[], IntakeState] = IntakeState
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        levels = {name: logging.getLogger(name).level for name in ("", *LOGGING_PACKAGES)}
        self._process = context.Process(target=host_analysis, args=(far_end, settings, levels))
        with _ignoring_ctrl_c():
            self._process.start()
        far_end.close()

    def begin(self, intake_state: Callable[[], IntakeState]) -> None:
        """Call once the journal has each network's revision. Raises whatever keeps it from starting."""
        self._intake_state = intake_state
        self.turn()
        if self.state.fatal:
            raise self.state.fatal

    def turn(self) -> float:
        try:
            self._pipe.send(self._intake_state())
            self.state, records = self._pipe.recv()
        except (EOFError, OSError):
            self._process.join(_STOP_WITHIN_S)
            cause = f"the analysis process has ended with status {self._process.exitcode}"
            self.state = AnalysisState(fatal=RuntimeError(f"{cause}; check this machine's free memory"))
            return _ASK_EVERY_S
        for record in records:
            logging.getLogger(record.name).handle(record)
        return _ASK_EVERY_S

    def close(self) -> None:
        """The process outlives the job that asks it, until `stop`."""

    def stop(self) -> None:
        """It commits its work in small pieces, so it may end at any moment."""
        self._process.kill()
        self._process.join()
        with suppress(OSError):
            self._pipe.close()


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """A process that starts meanwhile inherits this, and prints no traceback on a Ctrl-C while it loads."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)

"""A thread that repeats one job, and outlives that job's failures."""

import gc
import logging
import signal
import sqlite3
import sys
import time
from collections.abc import Callable
from threading import Event, Thread
from typing import Protocol

from ingest.journal.database import is_damage
from service.outputs.influx.client import InfluxError

logger = logging.getLogger(__name__)

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGBREAK", signal.SIGINT))
"""Windows sends SIGBREAK on Ctrl-Break, and when the console is closed."""

_FIRST_RETRY_S = 0.25
_LAST_RETRY_S = 4.0
_EXPECTED_ERRORS = (InfluxError, OSError, sqlite3.OperationalError)
_THREAD_TURN_S = 0.002
"""How long a busy thread may keep the interpreter from one whose query has ended. The default is 5 ms."""
_OBJECTS_BETWEEN_COLLECTIONS = 400_000
"""A batch is many thousands of short-lived tuples, which Python's default of 700 would scan over and over."""


class Job(Protocol):
    def turn(self) -> float:
        """Do what is due. Returns the seconds from the start of this turn to that of the next."""

    def close(self) -> None: ...


class Retrier:
    """Tries a failing action again after ever longer waits. Each new kind of failure is logged once."""

    def __init__(self, what: str) -> None:
        self.what = what
        self.problem: str | None = None
        self.failures = 0
        self.met_damage = False
        self._retry_s = 0.0
        self._due_s = 0.0

    def attempt(self, action: Callable[[], object]) -> None:
        """Does nothing while it is too early to try again."""
        if time.monotonic() < self._due_s:
            return
        try:
            action()
        except Exception as error:
            self._fail(error)
        else:
            if self.problem is not None:
                logger.info("%s works again", self.what)
            self.problem, self.met_damage, self._retry_s = None, False, 0.0

    def _fail(self, error: Exception) -> None:
        problem = f"{self.what} is held up: {error}"
        self.met_damage = is_damage(error)
        if problem != self.problem:
            logger.error("%s", problem, exc_info=not (self.met_damage or isinstance(error, _EXPECTED_ERRORS)))
        self.problem = problem
        self.failures += 1
        self._retry_s = min(max(2 * self._retry_s, _FIRST_RETRY_S), _LAST_RETRY_S)
        self._due_s = time.monotonic() + self._retry_s


def tune_interpreter() -> None:
    sys.setswitchinterval(_THREAD_TURN_S)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def start_job(name: str, job: Job, stopping: Event) -> Thread:
    def run() -> None:
        try:
            while not stopping.is_set():
                began_s = time.monotonic()
                stopping.wait(began_s + job.turn() - time.monotonic())
        finally:
            job.close()

    thread = Thread(target=run, name=name, daemon=True)
    thread.start()
    return thread

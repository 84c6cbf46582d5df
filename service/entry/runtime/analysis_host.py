"""Inside the analysis process: run the pipelines and the table builder, and tell the service their state."""

import logging
import os
import signal
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from logging.handlers import QueueHandler
from queue import SimpleQueue
from threading import Event
from typing import Any, Protocol

from analytics.errors import InputError
from ingest.mqtt.intake import IntakeState
from service.entry.runtime.analysis import Analysis
from service.entry.runtime.settings import AnalysisSettings
from service.entry.runtime.table_builder import TableBuilder
from service.entry.runtime.worker import STOP_SIGNALS, start_job, tune_interpreter

_ANALYSIS_THREADS = 4
"""So that a storm on one network does not hold up the alerts of another."""


class Pipe(Protocol):
    def send(self, value: Any, /) -> None: ...

    def recv(self) -> Any: ...


@dataclass(frozen=True)
class AnalysisState:
    prepared: Mapping[str, InputError | None] = field(default_factory=dict)
    """Each network whose latest revision is ready, with the reason if its model cannot be solved."""
    waiting_for_tables: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()
    tables_problem: str | None = None
    met_damage: bool = False
    fatal: Exception | None = None


class _Jobs:
    def __init__(self, settings: AnalysisSettings, intake: IntakeState) -> None:
        self.intake = intake
        networks, never = settings.networks, Event()
        self._builder = TableBuilder(settings.data_dir, len(networks))
        self._analyses = [
            Analysis(
                networks[first::_ANALYSIS_THREADS],
                settings,
                self._builder.prepared,
                lambda: self.intake,
            )
            for first in range(min(len(networks), _ANALYSIS_THREADS))
        ]
        self._threads = [start_job("analysis", analysis, never) for analysis in self._analyses]
        self._threads.append(start_job("tables", self._builder, never))

    def state(self) -> AnalysisState:
        pipelines = [pipeline for one in self._analyses for pipeline in one.pipelines]
        retriers = [retrier for one in self._analyses for retrier in one.retriers]
        ready = {one.network: prepared.failure for one in pipelines if (prepared := one.prepared)}
        unready = (one.network for one in pipelines if one.network not in ready and one.site.network.model)
        dead = [thread.name for thread in self._threads if not thread.is_alive()]
        return AnalysisState(
            prepared=ready,
            waiting_for_tables=tuple(sorted({*self._builder.waiting_networks(), *unready})),
            failures=tuple(filter(None, (retrier.problem for retrier in retriers))),
            tables_problem=self._builder.retrier.problem,
            met_damage=any(retrier.met_damage for retrier in retriers),
            fatal=RuntimeError(f"the {dead[0]} thread has failed: see the log") if dead else None,
        )


def host_analysis(pipe: Pipe, settings: AnalysisSettings, log_levels: Mapping[str, int]) -> None:
    """Answer each message of the service, until the service has gone."""
    # A terminal or a service manager signals both processes, and the service stops this one in its turn.
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    records: SimpleQueue[logging.LogRecord] = SimpleQueue()
    logging.getLogger().addHandler(QueueHandler(records))
    for name, level in log_levels.items():
        logging.getLogger(name).setLevel(level)
    tune_interpreter()
    with suppress(EOFError, OSError):
        intake = pipe.recv()
        try:
            jobs = _Jobs(settings, intake)
        except Exception as error:
            pipe.send((AnalysisState(fatal=error), []))
        else:
            while True:
                pipe.send((jobs.state(), [records.get() for _ in range(records.qsize())]))
                jobs.intake = pipe.recv()
    # A thread that is building tables cannot be interrupted, and would hold up Python's own exit.
    os._exit(0)

"""The job that builds fault tables, so that neither intake nor scoring waits for them."""

from collections import OrderedDict
from pathlib import Path
from threading import Lock

from service.core.pipeline.preparation import STATES_IN_MEMORY, NotPreparedYet, Prepared, prepare
from service.entry.runtime.worker import Retrier
from service.site.timeline import NetworkState

_LOOK_EVERY_S = 0.02


class TableBuilder:
    def __init__(self, data_dir: Path, networks: int) -> None:
        self.retrier = Retrier("building the fault tables")
        self._data_dir = data_dir
        self._most_kept = STATES_IN_MEMORY * networks
        self._ready: OrderedDict[NetworkState, Prepared] = OrderedDict()
        self._wanted: dict[NetworkState, None] = {}
        self._lock = Lock()

    def prepared(self, state: NetworkState) -> Prepared:
        """Never waits. Raises `NotPreparedYet` for a state that has to be built or loaded first."""
        if state.revision.site.network.model is None:
            return prepare(state, self._data_dir)
        with self._lock:
            if state in self._ready:
                self._ready.move_to_end(state)
                return self._ready[state]
            self._wanted[state] = None
        raise NotPreparedYet

    def waiting_networks(self) -> list[str]:
        with self._lock:
            return sorted({state.revision.site.network.id for state in self._wanted})

    def turn(self) -> float:
        self.retrier.attempt(self._build_next)
        return _LOOK_EVERY_S

    def close(self) -> None:
        """It holds nothing open."""

    def _build_next(self) -> None:
        with self._lock:
            state = next(iter(self._wanted), None)
        if state is None:
            return
        try:
            prepared = prepare(state, self._data_dir)
        finally:
            # After a failure, such as a full disk, it is asked for again and goes behind the others.
            with self._lock:
                del self._wanted[state]
        with self._lock:
            self._wanted.pop(state, None)
            self._ready[state] = prepared
            if len(self._ready) > self._most_kept:
                self._ready.popitem(last=False)

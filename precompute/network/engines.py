"""Empty OpenDSS engines.

The library never frees one, and each takes 2 MB even when cleared. A service compiles its model again
after every new switching, so each thread uses its engines again.
"""

import threading
from typing import Any, TypeAlias

Engine: TypeAlias = Any
"""An OpenDSSDirect context. The library has no usable types."""

_OUTLIVING_OPTIONS = "defaultbasefrequency=60 earthmodel=deri numallociterations=2"
"""Those that a model may set and that clearing might leave, with OpenDSS's defaults."""


class _Spare(threading.local):
    def __init__(self) -> None:
        self.engines: list[Engine] = []


_spare = _Spare()
_creating = threading.Lock()


def empty_engine() -> Engine:
    """It can run no program and opens no window."""
    if _spare.engines:
        return _spare.engines.pop()
    with _creating:
        import opendssdirect

        engine = opendssdirect.NewContext()
    engine.Basic.AllowDOScmd(False)
    engine.Basic.AllowEditor(False)
    engine.Basic.AllowForms(False)
    engine.Basic.AllowChangeDir(False)
    return engine


def release(engine: Engine) -> None:
    """Free the circuit's memory. The caller must not use the engine again."""
    engine.Basic.ClearAll()
    engine.Text.Command("new circuit.empty")  # options can be set only while there is a circuit
    engine.Text.Command(f"set {_OUTLIVING_OPTIONS}")
    engine.Text.Command("clear")
    _spare.engines.append(engine)

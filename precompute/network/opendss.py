"""A private OpenDSS engine with a user's model compiled in it."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

from analytics.errors import InputError
from precompute.network.script import read_script

Engine: TypeAlias = Any
"""An OpenDSSDirect context. The library has no usable types."""

_MIN_ITERATIONS = 100


def compile_model(path: Path) -> Engine:
    """The circuit in `path`, ready for a snapshot solution. It can run no program and writes no file."""
    import opendssdirect

    statements = read_script(path)
    engine = opendssdirect.NewContext()
    engine.Basic.AllowDOScmd(False)
    engine.Basic.AllowEditor(False)
    engine.Basic.AllowForms(False)
    engine.Basic.AllowChangeDir(False)
    folder = None
    for statement in statements:
        try:
            if statement.file.parent != folder:  # where load shapes and arrays look for their files
                folder = statement.file.parent
                engine.Basic.DataPath(str(folder))
            engine.Text.Command(statement.text)
        except opendssdirect.DSSException as error:
            raise InputError(f"{statement.place}: the model does not compile: {_cause(error)}") from None
    if not engine.Basic.NumCircuits():
        raise InputError(f'{path}: the model has no "New Circuit"')
    # Protection comes from the site file; the model's own would open lines during a solution.
    for kind in ("relay", "recloser", "fuse", "fault"):
        engine.Text.Command(f"batchedit {kind}..* enabled=no")
    engine.Solution.MaxIterations(max(engine.Solution.MaxIterations(), _MIN_ITERATIONS))
    engine.Solution.MaxControlIterations(max(engine.Solution.MaxControlIterations(), _MIN_ITERATIONS))
    engine.Text.Command("makebuslist")
    return engine


def solve(engine: Engine, what: str) -> None:
    """Solve the load flow. `what` names the model and its state in the error."""
    import opendssdirect

    try:
        engine.Solution.Solve()
    except opendssdirect.DSSException as error:
        raise InputError(f"{what}: the load flow does not converge: {_cause(error)}") from None
    if not engine.Solution.Converged():
        raise InputError(f"{what}: the load flow does not converge; check the loads and the impedances")


def delivery_elements(engine: Engine) -> Iterator[str]:
    """Make each enabled line, transformer, capacitor and reactor the active element, and yield its name."""
    found = engine.PDElements.First()
    while found:
        yield engine.CktElement.Name().lower()
        found = engine.PDElements.Next()


def model_digest(path: Path) -> str:
    """Changes when anything that defines the circuit does, wherever its files are kept."""
    digest = hashlib.sha256()
    for statement in read_script(path):
        digest.update(statement.data_file.read_bytes() if statement.data_file else statement.text.encode())
        digest.update(b"\n")
    return digest.hexdigest()


def _cause(error: Exception) -> str:
    return " ".join(str(error.args[-1]).split())[:300]

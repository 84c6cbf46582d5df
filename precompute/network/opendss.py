"""A private OpenDSS engine with a user's model compiled in it."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from analytics.errors import InputError
from precompute.network.engines import Engine, empty_engine, release
from precompute.network.packing import pack_model
from precompute.network.properties import GUARDED_CLASSES, without_side_effects
from precompute.network.script import Statement, read_script
from precompute.network.syntax import split_object

_MIN_ITERATIONS = 100
_PROTECTION_CLASSES = ("relay", "recloser", "fuse")
_EXPENDABLE_CLASSES = frozenset(("monitor", "energymeter", "sensor", *_PROTECTION_CLASSES))
"""The circuit is the same without these, so a mistake in one is noted and does not refuse the model."""
_OPEN, _CLOSE = 1, 2


@dataclass(frozen=True, slots=True)
class SkippedObject:
    name: str
    """With its class, such as `monitor.m1`."""
    place: str
    cause: str


@dataclass(slots=True)
class CompiledModel:
    engine: Engine
    protection: list[str] = field(default_factory=list)
    """The relays, reclosers and fuses that the model has in service, such as `fuse.f1`."""
    skipped: list[SkippedObject] = field(default_factory=list)
    buses_without_base: int = 0
    """How many took their base voltage from the ratings of the sources and transformers."""


def compile_model(path: Path) -> Engine:
    """The circuit in `path`, ready for a snapshot solution. It can run no program and writes no file."""
    return load_model(path).engine


def load_model(path: Path) -> CompiledModel:
    """The engine of `compile_model`, with what was set aside or assumed on the way."""
    statements = read_script(path).statements
    model = CompiledModel(empty_engine())
    try:
        _compile(model, statements, path)
    except InputError:
        release(model.engine)
        raise
    return model


def _compile(model: CompiledModel, statements: Sequence[Statement], path: Path) -> None:
    import opendssdirect

    engine = model.engine
    for statement in statements:
        _run(model, statement)
    if not engine.Basic.NumCircuits():
        raise InputError(f'{path}: the model has no "New Circuit"')
    try:
        _prepare_solution(model)
        _settle_switch_controls(engine)
        engine.Text.Command("makebuslist")
        model.buses_without_base = _complete_bases(engine)
    except opendssdirect.DSSException as error:
        raise InputError(f"{path}: the model does not compile: {_cause(error)}") from None


def _run(model: CompiledModel, statement: Statement) -> None:
    import opendssdirect

    engine, command, arguments = model.engine, statement.command, statement.arguments()
    kind = ""
    try:
        if command in ("new", "edit", "batchedit", "more"):
            target, properties = ("", arguments) if command == "more" else split_object(arguments)
            kind = (target.partition(".")[0] if "." in target else _active_class(engine)).lower()
            if kind in GUARDED_CLASSES:
                properties = without_side_effects(kind, properties, statement.place)
            if target and "." not in target:
                target = f"{kind}.{target}"
            arguments = f'"{target}" {properties.lstrip(" ,")}' if target else properties
        if statement.data_files:
            engine.Basic.DataPath(str(statement.folder))
        if command in ("buscoords", "latlongcoords"):
            engine.Text.Command("makebuslist")
        if command == "allocateloads":  # it solves
            _prepare_solution(model)
        if command == "solve":
            _solve_as_scripted(model)
        else:
            engine.Text.Command(f"{command} {arguments}")
    except opendssdirect.DSSException as error:
        if kind not in _EXPENDABLE_CLASSES:
            raise InputError(f"{statement.place}: the model does not compile: {_cause(error)}") from None
        name = (target or engine.Element.Name()).lower()
        with suppress(opendssdirect.DSSException):
            engine.Text.Command(f'disable "{name}"')
        model.skipped.append(SkippedObject(name, f"{statement.file.name}:{statement.line}", _cause(error)))
    if command == "clear":
        model.protection.clear()
        model.skipped.clear()


def _active_class(engine: Engine) -> str:
    return str(engine.ActiveClass.ActiveClassName())


def _solve_as_scripted(model: CompiledModel) -> None:
    """A model's own `Solve` moves taps and capacitors before it freezes them, and eases the next solution."""
    import opendssdirect

    _prepare_solution(model)
    with suppress(
        opendssdirect.DSSException
    ):  # the solutions that count come later, and report their failure
        model.engine.Solution.Solve()
    if not model.engine.Solution.Converged():
        model.engine.Text.Command("init")


def _prepare_solution(model: CompiledModel) -> None:
    """Disable faults, and the protection, which would open lines in the middle of a solution."""
    engine = model.engine
    for kind in (*_PROTECTION_CLASSES, "fault", "monitor"):
        engine.Circuit.SetActiveClass(kind)
        for name in engine.ActiveClass.AllNames() if engine.ActiveClass.Count() else ():
            engine.Circuit.SetActiveElement(f"{kind}.{name}")
            if engine.CktElement.Enabled():
                engine.CktElement.Enabled(False)
                if kind in _PROTECTION_CLASSES:
                    model.protection.append(f"{kind}.{name}".lower())
    engine.Solution.MaxIterations(max(engine.Solution.MaxIterations(), _MIN_ITERATIONS))
    engine.Solution.MaxControlIterations(max(engine.Solution.MaxControlIterations(), _MIN_ITERATIONS))


def _settle_switch_controls(engine: Engine) -> None:
    """Do now what each `SwtControl` would do in the first solution, and then disable it."""
    pending = [
        (int(control.Action()), control.SwitchedObj(), control.SwitchedTerm())
        for control in engine.SwtControls
        if int(control.Action()) != int(control.State()) and not control.IsLocked()
    ]
    engine.Text.Command("batchedit swtcontrol..* enabled=no")
    for action, element, terminal in pending:
        if element and action in (_OPEN, _CLOSE):
            engine.Text.Command(f'{"open" if action == _OPEN else "close"} "{element}" {terminal}')


def _complete_bases(engine: Engine) -> int:
    """Give each bus that has no base voltage the nearest rated voltage, and count those buses."""
    given_kv = {}
    for index, name in enumerate(engine.Circuit.AllBusNames()):
        engine.Circuit.SetActiveBusi(index)
        given_kv[name] = engine.Bus.kVBase()
    missing = sum(not kv for kv in given_kv.values())
    if missing:
        levels_kv: list[float] = []
        for kv in (
            *(kv * math.sqrt(3) for kv in given_kv.values()),
            *(kv for _, kv in rated_voltages_kv(engine)),
        ):
            if kv and not any(math.isclose(kv, level, rel_tol=0.03) for level in levels_kv):
                levels_kv.append(kv)
        engine.Settings.VoltageBases(levels_kv)
        engine.Text.Command("calcvoltagebases")
        for name, kv in given_kv.items():
            if kv:
                engine.Text.Command(f'setkvbase bus="{name}" kvln={kv}')
    return missing


def rated_voltages_kv(engine: Engine) -> Iterator[tuple[str, float]]:
    """The terminal of each source and transformer winding, and its rating from line to line."""
    for source in engine.Vsources:
        yield engine.CktElement.BusNames()[0], source.BasekV() * (math.sqrt(3) if source.Phases() == 1 else 1)
    for transformer in engine.Transformers:
        nodes, conductors = list(engine.CktElement.NodeOrder()), engine.CktElement.NumConductors()
        for winding, terminal in enumerate(engine.CktElement.BusNames()):
            transformer.Wdg(winding + 1)
            on_phases = sum(1 <= node <= 3 for node in nodes[winding * conductors :][:conductors])
            yield terminal, transformer.kV() * (math.sqrt(3) if on_phases == 1 else 1)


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
    for content in pack_model(path).values():
        digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()


def _cause(error: Exception) -> str:
    return " ".join(str(error.args[-1]).split())[:300]

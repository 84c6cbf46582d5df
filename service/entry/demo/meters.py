"""The messages that a site's meters would send about simulated faults."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from analytics.errors import InputError
from analytics.events import Event, EventOpened, Indication, Reading, Status, SupplyReport, Switching, Trip
from analytics.instants import MILLISECOND_US, SECOND_US, to_iso
from precompute.simulation.class_a import Log
from precompute.simulation.loose_clocks import LooseClocks
from precompute.simulation.mismatch import NO_MISMATCH, Mismatch
from precompute.simulation.sensors import Sensors
from precompute.simulation.simulator import SimulatedFault, Simulator
from service.site.schema import Site

Sent: TypeAlias = Event | EventOpened | Reading | Status | Trip | Indication | SupplyReport | Switching


@dataclass(frozen=True, slots=True)
class Realism:
    meters: Literal["ideal", "class-a", "per-phase", "worst-phase", "mixed"] = "ideal"
    """With "mixed", every second meter is "per-phase" and the others "class-a"."""
    clock_error_s: float = 0.0
    evidence: bool = False
    """RMS trends from "class-a" meters, trips with currents, and the site's indicators and smart meters."""

    def log_of(self, number: int) -> Log | None:
        style = ("class-a", "per-phase")[number % 2] if self.meters == "mixed" else self.meters
        if style == "ideal":
            return None
        return "trend" if style == "class-a" and self.evidence else style


IDEAL = Realism()


class SimulatedMeters:
    """Messages carry the time of each meter's own clock, with any offset that the site declares."""

    def __init__(
        self,
        site: Site,
        seed: int | None,
        *,
        angles: bool = False,
        trips: bool = False,
        mismatch: Mismatch = NO_MISMATCH,
        realism: Realism = IDEAL,
    ) -> None:
        if site.network.model is None:
            raise InputError(f'network "{site.network.id}" has no model to put faults on; set network.model')
        self._meters = {meter.id: meter for meter in site.meters if meter.bus is not None}
        if not self._meters:
            raise InputError(
                f'network "{site.network.id}" has no meter with a bus, so none would see a fault'
            )
        self._trips = trips or realism.evidence
        self.clocks = LooseClocks(list(self._meters), realism.clock_error_s, seed)
        self._switches: Mapping[str, bool] = {}
        self._simulator = Simulator(
            site.network.model,
            site.meters,
            site.protection,
            site.faults,
            seed=seed,
            angles=angles,
            mismatch=mismatch,
            logs={meter: log for number, meter in enumerate(self._meters) if (log := realism.log_of(number))},
            sensors=Sensors(site.indicators, site.outage_feeds) if realism.evidence else None,
        )

    def fault(self, start_us: int) -> tuple[SimulatedFault, list[Sent]]:
        """A fault and its messages, after a heartbeat from each meter that sends them."""
        simulated = self._simulator.next_fault(start_us)
        events = (replace(e, start_us=self._on_its_clock(e.meter, e.start_us)) for e in simulated.events)
        trips = simulated.trips if self._trips else ()
        return simulated, [*self.heartbeats(start_us - SECOND_US), *events, *trips, *simulated.reports]

    def switch(self, switches: Mapping[str, bool], time_us: int) -> list[Switching]:
        """From then on these lines are the other way than drawn, and those of the last call as drawn."""
        undone = {line: not closed for line, closed in self._switches.items()}
        self._simulator.set_switches(switches)
        self._switches = switches
        return [Switching(line, time_us, closed) for line, closed in {**undone, **switches}.items()]

    def heartbeats(self, time_us: int) -> list[Status]:
        beating = (meter.id for meter in self._meters.values() if meter.heartbeat_s is not None)
        return [Status(meter, self._on_its_clock(meter, time_us), online=True) for meter in beating]

    def readings(self, time_us: int, load_level: float) -> list[Reading]:
        readings = self._simulator.readings(time_us, load_level)
        return [replace(reading, time_us=self._on_its_clock(reading.meter, time_us)) for reading in readings]

    def _on_its_clock(self, meter: str, time_us: int) -> int:
        declared_us = round(self._meters[meter].clock_offset_ms * MILLISECOND_US)
        return time_us + declared_us + self.clocks.ahead_us(meter, time_us)


def truth_document(simulated: SimulatedFault) -> dict[str, object]:
    fault = simulated.fault
    return {
        "start": to_iso(simulated.start_us),
        "line": fault.line,
        "fraction": round(fault.fraction, 4),
        "type": fault.fault_type,
        "phases": fault.phases,
        "resistance_ohm": round(fault.resistance_ohm, 3),
        "cleared_by": simulated.cleared_by,
        "current_a": None if simulated.current_a is None else round(simulated.current_a, 1),
        "style": simulated.style,
        "shots": len(simulated.shots),
        "meters": sorted({event.meter for event in simulated.events}),
    }

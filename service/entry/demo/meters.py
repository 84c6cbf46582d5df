"""The messages that a site's meters would send about simulated faults."""

from dataclasses import replace
from typing import TypeAlias

from analytics.errors import InputError
from analytics.events import Event, Reading, Status, Trip
from analytics.instants import MILLISECOND_US, SECOND_US, to_iso
from precompute.simulation.mismatch import NO_MISMATCH, Mismatch
from precompute.simulation.simulator import SimulatedFault, Simulator
from service.site.schema import Site

Sent: TypeAlias = Event | Reading | Status | Trip


class SimulatedMeters:
    """Messages carry the time of each meter's own clock, with the offset that the site declares."""

    def __init__(
        self,
        site: Site,
        seed: int | None,
        *,
        angles: bool = False,
        trips: bool = False,
        mismatch: Mismatch = NO_MISMATCH,
    ) -> None:
        if site.network.model is None:
            raise InputError(f'network "{site.network.id}" has no model to put faults on; set network.model')
        self._meters = {meter.id: meter for meter in site.meters if meter.bus is not None}
        if not self._meters:
            raise InputError(
                f'network "{site.network.id}" has no meter with a bus, so none would see a fault'
            )
        self._trips = trips
        self._simulator = Simulator(
            site.network.model,
            site.meters,
            site.protection,
            site.faults,
            seed=seed,
            angles=angles,
            mismatch=mismatch,
        )

    def fault(self, start_us: int) -> tuple[SimulatedFault, list[Sent]]:
        """A fault and its messages, after a heartbeat from each meter that sends them."""
        simulated = self._simulator.next_fault(start_us)
        events = (replace(e, start_us=self._on_its_clock(e.meter, e.start_us)) for e in simulated.events)
        trips = simulated.trips if self._trips else ()
        return simulated, [*self.heartbeats(start_us - SECOND_US), *events, *trips]

    def heartbeats(self, time_us: int) -> list[Status]:
        beating = (meter.id for meter in self._meters.values() if meter.heartbeat_s is not None)
        return [Status(meter, self._on_its_clock(meter, time_us), online=True) for meter in beating]

    def readings(self, time_us: int, load_level: float) -> list[Reading]:
        readings = self._simulator.readings(time_us, load_level)
        return [replace(reading, time_us=self._on_its_clock(reading.meter, time_us)) for reading in readings]

    def _on_its_clock(self, meter: str, time_us: int) -> int:
        return time_us + round(self._meters[meter].clock_offset_ms * MILLISECOND_US)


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

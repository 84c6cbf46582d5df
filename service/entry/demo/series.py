"""A series of simulated faults at even intervals."""

from collections.abc import Callable

from analytics.errors import InputError
from analytics.instants import DAY_US, SECOND_US
from ingest.clock import now_us
from ingest.meters.clocks import instant_of, parse_iso
from ingest.meters.messages import Unusable
from precompute.simulation.simulator import SimulatedFault
from service.entry.demo.meters import SimulatedMeters
from service.entry.demo.outlets import Outlet
from service.site.schema import Site

FILE_START = "2020-01-01T00:00:00Z"
"""Fixed, so that a seed always gives the same file."""

_EARLIEST_US = 946_684_801 * SECOND_US


def this_second_us() -> int:
    return now_us() // SECOND_US * SECOND_US


def fault_times_us(site: Site, count: int, interval_s: int, start: str | None) -> range:
    """From `start`; without it, such that the last fault is now."""
    step_us = interval_s * SECOND_US
    try:
        first_us = (
            instant_of(parse_iso(start), site.network.timezone)
            if start
            else this_second_us() - (count - 1) * step_us
        )
    except Unusable as error:
        raise InputError(f"--start: {error}") from None
    times_us = range(first_us, first_us + count * step_us, step_us)
    if times_us[0] < _EARLIEST_US or times_us[-1] > now_us() + DAY_US:
        raise InputError(
            "the faults must lie between the year 2000 and a day from now, or they would be set aside as "
            "coming from a wrong clock; change --start, --interval or --faults"
        )
    return times_us


def send_faults(
    meters: SimulatedMeters, times_us: range, send: Outlet, progress: Callable[[float], None]
) -> list[SimulatedFault]:
    faults = []
    for start_us in times_us:
        simulated, messages = meters.fault(start_us)
        send(messages)
        faults.append(simulated)
        progress(len(faults) / len(times_us))
    return faults

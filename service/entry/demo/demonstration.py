"""Simulated meters on the demo network or a user's own, publishing to a service in the same process."""

import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from analytics.errors import InputError
from analytics.events import Event, EventOpened, Trip
from analytics.instants import DAY_US, MILLISECOND_US, MINUTE_US, SECOND_US, to_datetime
from analytics.location.reclosing import LONGEST_SEQUENCE_US
from analytics.meter import Meter
from analytics.outages.losses import is_interrupted
from ingest.credentials import secret
from ingest.meters.source import MeterSource
from precompute.simulation.simulator import SimulatedFault
from service.core.store.records import Selection, StoredIncident
from service.entry.demo.meters import IDEAL, Realism, Sent, SimulatedMeters
from service.entry.demo.outlets import Outlet, to_broker
from service.entry.demo.series import this_second_us
from service.entry.runtime.service import Service
from service.entry.runtime.settings import Address, ServiceSettings
from service.entry.runtime.site_files import SiteFiles
from service.examples.catalogue import example_site
from service.site.schema import Site

FAULT_EVERY_S = 20
"""At the soonest. A fault is dated this far back, since a meter reports an event once it is over."""
_QUIET_S = 3
"""Between two faults. One that began as supply returned would be a reclosure."""
PAST_FAULTS = 24
OUTAGE_S = 60
_TEMPORARY_AT, _LOCKOUT_AT = 2, 3
"""Which faults of a live demo are chosen to show a good reclose, and an outage."""
_TRIES_FOR_A_RELAY = 60
IN_THE_FIELD = Realism("mixed", clock_error_s=8, evidence=True)
"""Its clocks are off by less than half the time between faults, so that each incident is plainly one's."""
_READY_WITHIN_S = 600
_LOCATED_WITHIN_S = 60
_PEAK_HOUR = 19


@dataclass(frozen=True, slots=True)
class Outcome:
    simulated: SimulatedFault
    incident: StoredIncident | None
    """None where the service opened none."""
    joined: bool = False
    """The service took the fault for a reclosure, so the incident is an earlier fault's."""


class Demonstration:
    def __init__(self, site: Site, service: Service, send: Outlet, seed: int, realism: Realism) -> None:
        self.service = service
        self.site, self._send, self._seed, self._realism = site, send, seed, realism
        self._meters = SimulatedMeters(site, seed, trips=True, realism=realism)
        self._over_us = 0
        """When the last fault, or its outage, ended."""

    def counted_faults(self, number: int) -> Iterator[Outcome]:
        """With no wait between them: their times lie in the past, and the last is now."""
        last_us = self._latest_start_us()
        for left in reversed(range(number)):
            yield self._fault(last_us - left * 10 * MINUTE_US)

    def live_faults(self) -> Iterator[Outcome]:
        """For ever, with readings and heartbeats. After the first fault, a new data folder gets a past."""
        is_new = not self.service.store.count("events", Selection(self.site.network.id))
        start_us = self._latest_start_us()
        yield self._fault(start_us)
        if is_new:
            self._send_past(start_us)
        for number in count(2):
            start_us = self._await_next_start_us(start_us)
            if number == _LOCKOUT_AT:
                yield from self._lockout(start_us)
            elif number == _TEMPORARY_AT:
                yield self._report(*self._fault_for_a_relay(start_us))
            else:
                yield self._fault(start_us)

    def _latest_start_us(self) -> int:
        self.service.wait_ready(_READY_WITHIN_S)
        return this_second_us() - FAULT_EVERY_S * SECOND_US

    def _await_next_start_us(self, last_start_us: int) -> int:
        """Wait until a back-dated fault would begin after the last one is over, by every meter's clock."""
        quiet_us = round((_QUIET_S + 2 * self._realism.clock_error_s) * SECOND_US)
        earliest_us = max(last_start_us + FAULT_EVERY_S * SECOND_US, self._over_us + quiet_us)
        while (start_us := self._latest_start_us()) < earliest_us:
            time.sleep(min(math.ceil((earliest_us - start_us) / SECOND_US), FAULT_EVERY_S))
        return start_us

    def _fault(self, start_us: int) -> Outcome:
        return self._report(*self._meters.fault(start_us))

    def _fault_for_a_relay(self, start_us: int) -> tuple[SimulatedFault, list[Sent]]:
        """One that a relay clears with a meter behind it, if the site has such a relay."""
        relays = {device.id for device in self.site.protection if not device.fuse}
        for _ in range(_TRIES_FOR_A_RELAY):
            simulated, messages = self._meters.fault(start_us)
            if simulated.cleared_by in relays and any(
                is_interrupted(one.voltage_pu) for one in simulated.events
            ):
                break
        return simulated, messages

    def _lockout(self, start_us: int) -> Iterator[Outcome]:
        """The relay stays open, and the meters behind it report an interruption that goes on for a while."""
        simulated, messages = self._fault_for_a_relay(start_us)
        dark = {
            one.meter: one for one in messages if isinstance(one, Event) and is_interrupted(one.voltage_pu)
        }
        trips = [one for one in messages if isinstance(one, Trip) and one.device == simulated.cleared_by]
        sent = [one for one in messages if one not in dark.values()]
        sent += (
            EventOpened(one.meter, one.start_us, one.voltage_pu, one.worst_only) for one in dark.values()
        )
        sent += (replace(trip, lockout=True) for trip in trips[-1:] if dark)
        opened = {one.meter: one for one in simulated.events if is_interrupted(one.voltage_pu)}.values()
        over = tuple(event for event in simulated.events if event not in opened)
        outcome = self._report(replace(simulated, events=over), sent)
        if over:
            yield outcome
        time.sleep(OUTAGE_S)
        self._over_us = this_second_us()
        opened_us = max((one.start_us for one in opened), default=start_us)
        lasted_ms = (self._over_us - opened_us) / MILLISECOND_US
        ended = [replace(event, duration_ms=lasted_ms) for event in dark.values()]
        self._send([*ended, *self._meters.heartbeats(self._over_us)])
        if not over:  # The meters saw only the interruption, which is located once it has ended.
            yield self._await_incident(simulated)

    def _report(self, simulated: SimulatedFault, messages: list[Sent]) -> Outcome:
        now_us = this_second_us()
        dark = {message.meter for message in messages if isinstance(message, EventOpened)}
        readings = [
            one for one in self._meters.readings(now_us, self._load_level(now_us)) if one.meter not in dark
        ]
        self._send([*messages, *readings, *self._meters.heartbeats(now_us)])
        self._over_us = max((event.end_us for event in simulated.events), default=simulated.start_us)
        return self._await_incident(simulated)

    def _await_incident(self, simulated: SimulatedFault) -> Outcome:
        if not simulated.events:
            return Outcome(simulated, None)
        first_us, last_us = simulated.events[0].start_us, max(event.end_us for event in simulated.events)
        slack_us = round(self._realism.clock_error_s * SECOND_US)
        since_us = first_us - LONGEST_SEQUENCE_US
        lately = Selection(self.site.network.id, since_us=since_us, until_us=last_us + slack_us)
        deadline_s = time.monotonic() + _LOCATED_WITHIN_S
        while True:
            incidents = [
                found
                for found in self.service.store.incidents(lately)
                if (found.location or found.reason) and found.end_us >= first_us - slack_us
            ]
            if (
                any(found.end_us >= last_us - slack_us for found in incidents)
                or time.monotonic() > deadline_s
            ):
                if own := [found for found in incidents if found.start_us >= first_us - slack_us]:
                    return Outcome(simulated, own[0])
                return Outcome(simulated, next(iter(incidents), None), joined=bool(incidents))
            time.sleep(0.1)

    def _send_past(self, until_us: int) -> None:
        """A stormy month of faults and a day of readings, so that no page of the console is empty."""
        meters = SimulatedMeters(self.site, self._seed + 1, trips=True, realism=self._realism)
        meters.clocks = self._meters.clocks
        for slot in sorted(Random(self._seed).sample(range(1, 29 * 24 * 6), PAST_FAULTS), reverse=True):
            self._send(meters.fault(until_us - slot * 10 * MINUTE_US)[1])
        for time_us in range(until_us - DAY_US, until_us, 10 * MINUTE_US):
            self._send(meters.readings(time_us, self._load_level(time_us)))

    def _load_level(self, time_us: int) -> float:
        local, level = to_datetime(time_us, self.site.zone), self.site.faults.load_level
        wave = math.cos(2 * math.pi * (local.hour + local.minute / 60 - _PEAK_HOUR) / 24)
        return level.min + (level.max - level.min) * (1 + wave) / 2


@contextmanager
def demonstration(
    http: Address, data_dir: Path | None, seed: int, site_file: Path | None = None, field: bool = False
) -> Iterator[Demonstration]:
    """Without `data_dir`, nothing is left behind."""
    files = SiteFiles([site_file or example_site("demo")], _simulated_only)
    (site,) = files.sites.values()
    with ExitStack() as stack:
        if data_dir is None:
            scratch = TemporaryDirectory(prefix="sagwatch-demo-", ignore_cleanup_errors=True)
            data_dir = Path(stack.enter_context(scratch))
        token, broker = secret("SAGWATCH_HTTP_TOKEN"), Address("127.0.0.1", 0)
        settings = ServiceSettings(data_dir, http=http, broker=broker, token=token)
        service = stack.enter_context(_started(files, settings))
        send = stack.enter_context(to_broker(service.broker, site.network.id))
        yield Demonstration(site, service, send, seed, IN_THE_FIELD if field else IDEAL)


def _simulated_only(site: Site) -> Site:
    """Invented faults must reach no receiver, and no real meter is to be read."""
    if site.network.model is None or all(meter.bus is None for meter in site.meters):
        raise InputError(
            f'network "{site.network.id}" needs a model and a meter on it; '
            "sagwatch study meters SITE --add 8 --write SITE places some"
        )
    meters = tuple(MeterSource(**meter.model_dump(include=set(Meter.model_fields))) for meter in site.meters)
    return site.model_copy(update={"meters": meters, "notify": ()})


@contextmanager
def _started(files: SiteFiles, settings: ServiceSettings) -> Iterator[Service]:
    """On any free port if the one asked for is taken. Any other mistake is met again, and then reported."""
    with ExitStack() as stack:
        try:
            service = stack.enter_context(Service(files, settings))
        except InputError:
            service = stack.enter_context(
                Service(files, replace(settings, http=replace(settings.http, port=0)))
            )
        yield service

"""One receiver's thread: takes what is due from the outbox, and tries until it is delivered."""

import logging
import threading
import time
from collections.abc import Callable
from typing import get_args

from analytics.alerts import Alert, AlertKind
from analytics.instants import SECOND_US
from ingest.clock import now_us
from service.outputs.notify.channels import Channel, DeliveryError
from service.outputs.notify.messages import Composer
from service.outputs.notify.notice import News
from service.outputs.notify.outbox import Outbox
from service.outputs.notify.rate_limit import RateLimit
from service.site.receiver import Receiver

MAX_ALERTS_IN_DIGEST = 500
FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 60.0
IDLE_S = 600.0

log = logging.getLogger(__name__)


class ReceiverThread(threading.Thread):
    def __init__(
        self,
        receiver: Receiver,
        channel: Channel,
        outbox: Outbox,
        composer: Composer,
        is_acknowledged: Callable[[Alert], bool],
    ) -> None:
        super().__init__(name=f"notify-{receiver.id}", daemon=True)
        self.receiver = receiver
        self.problem: str | None = None
        """Why the last attempt failed."""
        self.channel = channel
        self._is_acknowledged = is_acknowledged
        self._outbox = outbox
        self._composer = composer
        # A limit for each kind, so that the meters which a fault silences cannot hold back the next fault.
        self._limits = {kind: RateLimit(receiver.burst, receiver.digest_s) for kind in get_args(AlertKind)}
        self._unrecorded: list[News] = []
        self._woken = threading.Event()
        self._stopping = threading.Event()

    def wake(self) -> None:
        self._woken.set()

    def finish(self) -> None:
        """Ends the thread once the message being sent has gone."""
        self._stopping.set()
        self.wake()

    def run(self) -> None:
        retry_s = FIRST_RETRY_S
        while not self._stopping.is_set():
            self._woken.clear()
            try:
                idle_s = self._deliver_next()
            except Exception as error:  # whatever a plug-in or the disk does, the alert must be tried again
                self._report(error)
                self._stopping.wait(retry_s)
                retry_s = min(2 * retry_s, LONGEST_RETRY_S)
            else:
                self.problem, retry_s = None, FIRST_RETRY_S
                self._woken.wait(idle_s)

    def _deliver_next(self) -> float:
        """Sends at most one message, and returns how long there is nothing more to do."""
        self._record_delivery()
        time_us = now_us()
        escalation_us = self._outbox.next_escalation_us(self.receiver, time_us)
        idle_s = IDLE_S if escalation_us is None else min(IDLE_S, (escalation_us - time_us) / SECOND_US)
        for kind, limit in self._limits.items():
            if not self._outbox.due(self.receiver, kind, 1, time_us):
                continue
            if wait_s := limit.wait_s(time.monotonic()):
                idle_s = min(idle_s, wait_s)
                continue
            due = self._still_needed(self._outbox.due(self.receiver, kind, MAX_ALERTS_IN_DIGEST, time_us))
            if batch := due[: limit.batch_size(len(due), time.monotonic())]:
                self.channel.send(self._composer.compose(batch, self.receiver))
                limit.record(len(batch), time.monotonic())
                self._unrecorded = batch
                self._record_delivery()
            return 0.0
        self._outbox.forget_settled(self.receiver, time_us)
        return idle_s

    def _still_needed(self, due: list[News]) -> list[News]:
        """An alert that somebody has acknowledged meanwhile is not escalated."""
        if self.receiver.escalate_after_min is None:
            return due
        handled = [news for news in due if news.change == "new" and self._is_acknowledged(news.alert)]
        self._outbox.drop(self.receiver, handled)
        return [news for news in due if news not in handled]

    def _record_delivery(self) -> None:
        """Note in the outbox what was sent. If the disk is full, this is retried, and nothing is resent."""
        if self._unrecorded:
            self._outbox.mark_told(self.receiver, self._unrecorded)
            self._unrecorded = []

    def _report(self, error: Exception) -> None:
        # Only a DeliveryError's text is known to hold no secret.
        problem = str(error) if isinstance(error, DeliveryError) else type(error).__name__
        if problem != self.problem:
            log.warning('Alerts for "%s" are waiting, and will be tried again: %s', self.receiver.id, problem)
        self.problem = problem

"""What a command that read files says last."""

import sys
from collections.abc import Iterable, Iterator

from analytics.events import Reading
from ingest.meters.messages import Message, Rejection
from service.entry.printing.terminal import remark


class FileTotals:
    def __init__(self) -> None:
        self.readings = self._usable = self._rejected = 0
        self._first_reason = ""

    def counting(self, items: Iterable[Message | Rejection]) -> Iterator[Message | Rejection]:
        for item in items:
            if isinstance(item, Rejection):
                self._rejected += 1
                self._first_reason = self._first_reason or item.reason
            else:
                self._usable += 1
                self.readings += isinstance(item, Reading)
            yield item

    def say_if_all_rejected(self) -> None:
        """Otherwise a result with no events would pass for a supply with none."""
        if self._rejected and not self._usable:
            sys.stdout.flush()
            remark(
                f"Nothing was read: every row was rejected ({self._rejected} in all). "
                f"The first reason: {self._first_reason}"
            )

"""The service's log: one line for each entry, on standard error."""

import logging
import time

from analytics.text import printable

LOGGING_PACKAGES = ("ingest", "precompute", "service")


class _OneLine(logging.Formatter):
    """What a sender wrote cannot start a line of its own, or drive the terminal."""

    converter = staticmethod(time.gmtime)

    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


def log_to_stderr() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    for package in LOGGING_PACKAGES:
        logging.getLogger(package).setLevel(logging.INFO)

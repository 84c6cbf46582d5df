"""The metrics on /metrics, from the function that serves them."""

from collections.abc import Iterator

from docs.generate.markdown import code, table
from ingest.journal.writing import Tally
from service.entry.runtime import health

_ONE_OF_EACH_LABEL = health.Health(
    subscribed=True,
    journal_writable=True,
    failures=(),
    warnings=(),
    tally=Tally(),
    lag_s={"network": 0},
    outbox={"sink": 0},
    delivery_failures={"sink": 0},
    notifications_waiting={"receiver": 0},
    influx_refused=0,
    gaps=0,
    journal_bytes=0,
    active_alerts={},
)


def metrics() -> Iterator[str]:
    rows = []
    for family in health.metrics(_ONE_OF_EACH_LABEL):
        sample = family.samples[0]
        rows.append(
            [code(sample.name), family.type, ", ".join(map(code, sample.labels)), family.documentation]
        )
    yield table(["metric", "type", "labels", "meaning"], rows)

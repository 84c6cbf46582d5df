"""How the service is doing, for /healthz, /metrics, the console and the `service` measurement."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from analytics.alerts import AlertKind
from ingest.journal.writing import Tally
from service.outputs.influx.line_protocol import point, series
from service.outputs.influx.projection import SCHEMA_VERSION


@dataclass(frozen=True)
class Health:
    subscribed: bool
    journal_writable: bool
    failures: tuple[str, ...]
    """What keeps messages from being stored or analysed."""
    warnings: tuple[str, ...]
    """What only delays an output."""
    tally: Tally
    lag_s: Mapping[str, float]
    """By network."""
    outbox: Mapping[str, int]
    """By sink."""
    delivery_failures: Mapping[str, int]
    notifications_waiting: Mapping[str, int]
    influx_refused: int
    gaps: int
    """Stretches of the last days from which messages may be missing."""
    journal_bytes: int
    active_alerts: Mapping[tuple[str, str], int]

    @property
    def ok(self) -> bool:
        return not self.failures


def health_document(health: Health) -> dict[str, object]:
    return {
        "ok": health.ok,
        "subscribed": health.subscribed,
        "problems": [*health.failures, *health.warnings],
        "lag_s": round(max(health.lag_s.values()), 3),
        "outbox": dict(health.outbox),
    }


def health_lines(health: Health, time_us: int) -> list[str]:
    return [
        point(
            series("service", network=network),
            {
                "messages": health.tally.added[network],
                "rejected": health.tally.rejected[network],
                "lag_s": lag_s,
                "outbox_rows": sum(health.outbox.values()),
                "connected": health.subscribed,
                "meters_silent": health.active_alerts.get((network, "meter_silent"), 0),
                "journal_bytes": health.journal_bytes,
                "schema_version": SCHEMA_VERSION,
            },
            time_us,
        )
        for network, lag_s in health.lag_s.items()
    ]


def metrics(health: Health) -> Iterator[Metric]:
    tally, networks = health.tally, health.lag_s.keys()
    for name, text, counts in (
        ("messages", "New messages journalled.", tally.added),
        ("duplicates", "Messages that the journal already had.", tally.duplicates),
        ("rejected", "Messages set aside.", tally.rejected),
    ):
        values = {network: counts[network] for network in networks | counts.keys()}
        yield _labelled(CounterMetricFamily, name, text, "network", values)
    yield _labelled(
        CounterMetricFamily, "delivery_failures", "Failed attempts.", "sink", health.delivery_failures
    )
    yield CounterMetricFamily(
        "sagwatch_influx_refused", "Lines that InfluxDB refused.", health.influx_refused
    )
    yield _labelled(GaugeMetricFamily, "outbox_depth", "Rows not delivered yet.", "sink", health.outbox)
    waiting = health.notifications_waiting
    yield _labelled(GaugeMetricFamily, "notifications_waiting", "Alerts not sent yet.", "receiver", waiting)
    for name, text, value in (
        ("lag_seconds", "Age of the oldest message not yet analysed.", max(health.lag_s.values())),
        ("mqtt_connected", "1 while subscribed at the broker.", health.subscribed),
        ("gaps", "Recent stretches of time from which messages may be missing.", health.gaps),
        ("healthy", "1 while /healthz answers 200.", health.ok),
        ("journal_writable", "0 while the journal cannot be written.", health.journal_writable),
        ("journal_bytes", "Size of the journal and its results.", health.journal_bytes),
    ):
        yield GaugeMetricFamily(f"sagwatch_{name}", text, float(value))
    alerts = GaugeMetricFamily("sagwatch_active_alerts", "Alerts that hold now.", labels=["network", "kind"])
    for network in networks:
        for kind in get_args(AlertKind):
            alerts.add_metric([network, kind], health.active_alerts.get((network, kind), 0))
    yield alerts


def _labelled(
    family: type[CounterMetricFamily | GaugeMetricFamily],
    name: str,
    text: str,
    label: str,
    values: Mapping[str, int],
) -> Metric:
    metric = family(f"sagwatch_{name}", text, labels=[label])
    for key, value in values.items():
        metric.add_metric([key], value)
    return metric

"""Made-up sites and events for the service's benchmarks."""

import random
from datetime import UTC, datetime, timedelta

NETWORK = "bench"


def write_site(folder, meters):
    """A site with no model, so that every event is scored and none is located."""
    tables = "".join(f'[[meters]]\nid = "m{number}"\nnominal_kv = 13.8\n' for number in range(meters))
    path = folder / "site.toml"
    path.write_text(f'[network]\nid = "{NETWORK}"\ntimezone = "America/Fortaleza"\n{tables}')
    return path


def event(draw, meter, start, phases):
    return {
        "meter": f"m{meter}",
        "start": start.isoformat(),
        "duration_ms": round(draw.uniform(40, 900), 1),
        "voltage_pu": {phase: round(draw.uniform(0.2, 0.89), 4) for phase in phases},
    }


def storm(events, meters, seed=1):
    """Three-phase faults ten minutes apart, up to now. Every meter sees each, and they arrive in order."""
    draw, now = random.Random(seed), datetime.now(UTC)
    return [
        event(draw, meter, now - timedelta(minutes=10 * ago, milliseconds=draw.uniform(0, 8)), "ABC")
        for ago in range(events // meters, 0, -1)
        for meter in range(meters)
    ]


def scattered(events, meters, days=30, ending_days_ago=0, seed=1):
    """Unrelated single-phase events, in no order: each is an aggregate and an incident of its own."""
    draw, end = random.Random(seed), datetime.now(UTC) - timedelta(days=ending_days_ago)
    return [
        event(draw, draw.randrange(meters), end - timedelta(days=draw.uniform(0, days)), draw.choice("ABC"))
        for _ in range(events)
    ]


def day(events, meters):
    """A day of unrelated single-phase events, in time order."""
    return sorted(scattered(events, meters, days=1), key=lambda one: one["start"])

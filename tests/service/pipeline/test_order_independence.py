"""The stored results are held against the pure functions, run once over the whole set."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from hypothesis import given, settings
from hypothesis import strategies as st

from analytics.events import Status
from analytics.instants import DAY_US, SECOND_US, day_start, local_day
from analytics.location.incidents import find_incidents
from analytics.location.results import Candidate, Location, Unlocated
from analytics.prodist.aggregation import aggregate
from analytics.prodist.regions import WEIGHTS
from tests.support.pipeline import EVERYTHING, NOON, Run, make_site, sag

NOW_US = NOON + 45 * DAY_US

# Starts crowd around the edges of windows, of slots and of a local midnight, so that events interact.
starts = st.builds(
    lambda day, step, nudge: day * 86_400 + 53_400 + step * 60 + nudge,
    st.sampled_from([0, 0, 0, 1, 29, 30, 31]),
    st.integers(0, 14),
    st.sampled_from([0, 0.003, 0.2, 4.4, 4.6, 30]),
)
events = st.builds(
    lambda second, duration_ms, meter, voltages: sag(second, duration_ms, meter, **voltages),
    starts,
    st.sampled_from([5, 200, 200, 900, 4000, 61_000, 179_000, 400_000, 90_000_000]),
    st.sampled_from("aaab"),
    st.dictionaries(st.sampled_from("ABC"), st.sampled_from([0.0, 0.3, 0.35, 0.82, 1.0, 1.2]), min_size=1),
)
statuses = st.builds(
    Status, st.sampled_from("abc"), starts.map(lambda s: NOON + round(s * SECOND_US)), st.booleans()
)
rules = st.fixed_dictionaries(
    {
        "phase_aggregation": st.sampled_from(["union", "critical_parameters", "critical_phase"]),
        "duration_limits": st.sampled_from(["after_phases", "before_phases"]),
    }
)


def telltale_locator(incident, alive):
    """Its answer changes with everything that it is given."""
    events = sum(map(len, incident.shots)) + len(incident.interruptions)
    if events % 4 == 0:
        return Unlocated("no fit")
    line = f"{events}-{''.join(sorted(alive))}"
    return Location("joint", "LG", "A", (Candidate(line, 1.0, 1.0, 0.5),), (line,))


@st.composite
def deliveries(draw, messages):
    """The messages in some order, some twice, in batches; after each, some steps and perhaps a restart."""
    chosen = draw(messages)
    order = draw(st.permutations(chosen + draw(st.lists(st.sampled_from(chosen), max_size=4))))
    batches = []
    while order:
        size = draw(st.sampled_from([1, 1, 2, 5]))
        batches.append((order[:size], draw(st.integers(0, 3)), draw(st.integers(0, 5)) == 0))
        order = order[size:]
    return chosen, batches


def deliver(folder, site, batches, locate=None):
    run = Run(folder, site, NOW_US, locate)
    for batch, steps, restart in batches:
        run.receive(*batch)
        for _ in range(steps):
            run.step()
        if restart:
            run.__exit__()
            run = Run(folder, site, NOW_US, locate)
    return run.settle()


def daily_values(site, aggregates):
    dated = [(one, local_day(one.start_us, site.zone)) for one in aggregates]
    days = {(one.meter, day + timedelta(later)) for one, day in dated for later in range(31)}
    return {
        (meter, day_start(day, site.zone)): round(
            sum(
                WEIGHTS[one.region] for one, own in dated if one.meter == meter and 0 <= (day - own).days < 30
            )
            / 2.13,
            3,
        )
        for meter, day in days
        if day <= local_day(NOW_US, site.zone)
    }


@settings(max_examples=70)
@given(deliveries(st.lists(events, min_size=4, max_size=30)), rules)
def test_order_duplicates_batches_and_restarts_never_change_the_scores(delivery, prodist):
    chosen, batches = delivery
    site = make_site(network={"timezone": "America/Fortaleza"}, prodist=prodist)
    with TemporaryDirectory() as folder, deliver(Path(folder), site, batches) as run:
        expected = aggregate(chosen, site.prodist)
        assert run.aggregates() == expected
        history = run.store.impact_history(EVERYTHING)
        assert {(day.meter, day.start_us): day.value for day in history} == daily_values(site, expected)
        assert [(one.start_us, one.end_us, one.meters) for one in run.incidents()] == [
            (one.start_us, one.end_us, one.meters) for one in find_incidents("net", chosen)
        ]


@settings(max_examples=30)
@given(deliveries(st.lists(st.one_of(events, events, statuses), min_size=8, max_size=40)))
def test_they_never_change_locations_or_alerts_either(delivery):
    chosen, batches = delivery
    site = make_site("abc", network={"timezone": "America/Fortaleza"}, meter={"nominal_kv": 69})

    def outcome(batches):
        with TemporaryDirectory() as folder, deliver(Path(folder), site, batches, telltale_locator) as run:
            # Ids are given in the order of arrival, and a withdrawn alert stays listed.
            alerts = [one.alert for one in run.store.alerts(EVERYTHING) if not one.withdrawn]
            for alert in alerts:  # It counts the earlier faults that were known when it was written.
                alert.message.fields.pop("repeats", None)
            return (
                sorted(repr(replace(one, id="")) for one in run.incidents()),
                sorted(
                    repr(replace(one, id="", incident="")) for one in alerts if one.kind == "fault_located"
                ),
                [one for one in alerts if one.kind == "impact_factor"],
            )

    assert outcome(batches) == outcome([(chosen, 0, False)])

"""`study coordination` on whole networks."""

import pytest

from service.tools.studies.coordination import study_coordination
from service.tools.studies.setting import Choices
from tests.service.studies.feeders import critical_km, relay, site_of, write_site
from tests.support.command import sagwatch

CHOICES = Choices("itic", clearing_ms=300, samples=10_000, seed=0)
THREE_PHASE = "type_odds = { LLL = 1 }"
PHASE_V = 13_800 / 3**0.5

# Andrade (2011), table 4.13: each bus's three-phase and phase-to-ground fault current.
FAULT_A = {"a": (3189, 1124), "b": (4652, 1639), "c": (6789, 2392), "d": (7648, 2695), "e": (3531, 1244)}
# Table 4.12, with the CTs that table 4.15 needs: the line, then curve, pickup and dial for phase and ground.
FOUR_RELAYS = [
    ("ba", "U2", 265, 0.92, "U4", 90, 0.66),
    ("cb", "IEC-NI", 364, 0.81, "IEC-VI", 105, 0.56),
    ("dc", "ANSI-NI", 408, 12.3, "ANSI-NI", 144, 8.6),
    ("ce", "IEC-NI", 350, 0.12, "IEC-VI", 126, 0.09),
]


def reactances(bus, less=None):
    """X1 and X0 that give a bus its fault currents, less those of the bus before it."""

    def to(name):
        three_phase_a, ground_a = FAULT_A[name]
        return PHASE_V / three_phase_a, 3 * PHASE_V / ground_a - 2 * PHASE_V / three_phase_a

    x1, x0 = (own - before for own, before in zip(to(bus), to(less) if less else (0, 0), strict=True))
    return f"r1=0 x1={x1} r0=0 x0={x0}{' c1=0 c0=0' if less else ''}"


def study(site, folder, buses=()):
    return study_coordination(site, CHOICES, buses, 0.4, folder)


def test_the_thesis_network_has_its_fault_currents_and_comes_out_graded(tmp_path):
    lines = [
        f"new line.{name} bus1={name[0]} bus2={name[1]} {reactances(name[1], name[0])} length=1 units=km"
        for name, *_ in FOUR_RELAYS
    ]
    source = f"new circuit.four basekv=13.8 bus1=d {reactances('d')}"
    model = "\n".join([source, *lines, "set voltagebases=[13.8]", "calcvoltagebases"])
    element = '{{ curve = "{}", pickup_a = {}, tms = {} }}'.format
    relays = [relay(row[0], element(*row[1:4]), f"ground = {element(*row[4:])}") for row in FOUR_RELAYS]

    outcome = study(site_of(tmp_path, *relays, model=model), tmp_path)

    pairs = {(p["primary"], p["backup"], p["element"]): p["proposed"] for p in outcome.document["pairs"]}
    assert {key[:2] for key in pairs} == {("ba", "cb"), ("cb", "dc"), ("ce", "dc")}
    assert all(margin["margin_s"] >= 0.4 for margin in pairs.values())
    assert pairs["ba", "cb", "phase"]["highest_a"] == pytest.approx(4652, rel=1e-3)
    assert pairs["cb", "dc", "ground"]["highest_a"] == pytest.approx(2392, rel=1e-3)
    changed = {s["device"] for s in outcome.document["settings"] if s["changed"]}
    assert changed == {"cb", "dc"}
    assert len(outcome.draw().axes) == 6


def test_a_faster_backup_saves_the_trips_that_the_closed_form_gives(tmp_path):
    slow = relay("near", '{ curve = "IEC-NI", pickup_a = 100, tms = 1.0 }')
    site = site_of(
        tmp_path, THREE_PHASE, "primary_failure = 0", slow, relay("far", "{ pickup_a = 100, definite_s = 0 }")
    )
    outcome = study_coordination(site, Choices("1s:0.5,10s:0.9", 300, 10_000, 0), ["sub"], 0.4, tmp_path)
    # Over 1 s now on all of the first line; under it after, so that only sags below 50% trip.
    (sub,) = outcome.document["buses"]
    assert (
        abs(sub["trips_saved_per_year"] - (8 - critical_km(0.5))) <= sub["trips_saved_per_year_error"] < 0.2
    )


@pytest.mark.parametrize(
    ("backup", "cause"),
    [
        (
            relay("near", '{ curve = "IEC-NI", pickup_a = 200, tms = 0.3, instantaneous_a = 1000 }'),
            "fixed stage",
        ),
        (relay("near", "{ pickup_a = 200, definite_s = 0.5 }"), "no dial; lengthen"),
        (relay("near", '{ curve = "IEC-NI", pickup_a = 3000, tms = 0.3 }'), "picks up for no fault"),
        ('[[protection]]\nid = "near"\nline = "near"\nfuse = [[100, 1], [1000, 0.1]]', "is a fuse"),
    ],
)
def test_a_pair_that_cannot_be_graded_is_named_with_the_cause(tmp_path, backup, cause):
    note = study(site_of(tmp_path, backup, relay("far")), tmp_path).notes[0]
    assert note.startswith('Cannot grade "near" over "far"')
    assert cause in note


def test_the_command_prints_settings_and_changes_nothing(tmp_path):
    site = write_site(
        tmp_path, relay("near", '{ curve = "IEC-NI", pickup_a = 200, tms = 0.05 }'), relay("far")
    )
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = sagwatch("study", "coordination", site, "--samples", 1000, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert ("short" in done.stdout, "IEC-NI 0.05" in done.stdout) == (True, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before

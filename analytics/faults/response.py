"""How a network answers a current drawn from any point of any line: all that solving a fault needs.

A *state* is one linear network. The first three are load levels. The others differ from the middle level
in one thing that a model may have wrong, and give the locator the direction of that error.

An *output* is a phasor that a meter sees: three voltages in pu for every meter, then three currents in
amperes for every meter that is on a line.

The last line is no real one: a fault on it lowers the source's own voltage, as a fault upstream does.
"""

from typing import NamedTuple

from analytics.arrays import Complexes, Flags, Indices
from analytics.protection.timing import Stages

LIGHT_LOAD, MIDDLE_LOAD, HEAVY_LOAD = range(3)
LOAD_LEVELS = 3
WEAK_SOURCE, HIGH_Z0, LONG_LINES, WEAK_TRANSFORMERS, MOTORS = range(3, 8)
MORE_LOAD_A, MORE_LOAD_B, MORE_LOAD_C = range(8, 11)
STATES = 11

VARIATION = 0.1
"""The share by which each of the other states differs."""


class Ports(NamedTuple):
    """Each line as a source behind an impedance."""

    nodes: Indices
    """(lines, 2 ends, 3 phases) rows of `Outputs.transfer`."""
    voltage_v: Complexes
    """(states, lines, 2 ends, 3) before the fault."""
    impedance_ohm: Complexes
    """(states, lines, 3 terms, 3, 3): Z11, Z12 + Z21 + Zline, and Z22."""


class Outputs(NamedTuple):
    unfaulted: Complexes
    """(states, outputs)"""
    transfer: Complexes
    """(states, nodes, outputs) the fall of each output for one ampere drawn from each node."""
    current_of_line: Indices
    """(lines,) the first of the three outputs that measure this line's current, or -1."""
    current_of_meter: Indices
    """(meters,) the same, for the line that each meter is on."""


class PathDevices(NamedTuple):
    """The protective devices on each line's paths to a source, and what they see of a fault on that line.

    There is one *entry* for each line, path and device, so a device has an entry for every line behind it.
    """

    first: Indices
    """(lines + 1,) each line's first entry. A line's entries run path by path, nearest device first."""
    device: Indices
    path: Indices
    unfaulted: Complexes
    """(levels, entries, 6) the device's three currents in amperes, then its three voltages in volts."""
    transfer: Complexes
    """(levels, entries, 2 ends, 3 phases, 6) their fall for one ampere drawn from an end of the line."""
    outage: Indices
    """(entries,) the row of `dark` when this device clears."""
    dark: Flags
    """(outages, meters) which meters lose supply."""


class Response(NamedTuple):
    ports: Ports
    outputs: Outputs
    path_devices: PathDevices
    stages: Stages

"""Plots of a recording's events, and of a fault as both ends of a line saw it."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analytics.events import SAG_BELOW_PU, SWELL_ABOVE_PU
from analytics.instants import SECOND_US, to_iso
from analytics.text import printable
from analytics.two_ended.line import TwoEndedLine
from analytics.two_ended.locator import LineFault
from analytics.two_ended.measurement import SKIPPED_SHARE, end_channels
from analytics.two_ended.reports import LineEndReport
from analytics.waveforms.captures import Capture
from analytics.waveforms.detection import PhaseEvent
from analytics.waveforms.recording import Recording, waveform_stretches
from service.outputs.figures import literal, new_figure, save_figure
from service.tools.recordings.labels import headline, phase_name

_COLOURS = {"A": "#0072b2", "B": "#d55e00", "C": "#009e73"}
_LABEL_WIDTH = 0.05
"""Of the time axis."""


def plot_events(path: Path, station: str, capture: Capture) -> None:
    recording, detection = capture.recording, capture.detection
    figure = new_figure(11, 6.5)
    axes = figure.subplots(2 if recording else 1, sharex=True, squeeze=False)[:, 0]
    waves, levels = axes[0], axes[-1]
    for one in detection.phases:
        colour, label = (
            _COLOURS[one.phase],
            f"{phase_name(one.phase, capture.line_to_line)}: channel {one.channel.number}",
        )
        if recording:
            for stretch in waveform_stretches(recording, one.channel.values):
                waves.plot(
                    recording.time_s[stretch], one.channel.values[stretch] / 1000, color=colour, lw=0.5
                )
        for index, trace in enumerate(one.traces):
            levels.plot(
                trace.time_s, 100 * trace.rms / one.reference_v, color=colour, label="" if index else label
            )
    for event in detection.events:
        levels.axvspan(event.start_s, event.end_s, color=_COLOURS[event.phase], alpha=0.1, lw=0)
    _label_events(levels, detection.events, max(one.traces[-1].time_s[-1] for one in detection.phases))
    for threshold_pu in (SAG_BELOW_PU, SWELL_ABOVE_PU):
        levels.axhline(100 * threshold_pu, color="grey", ls="--", lw=0.8)
    levels.margins(y=0.2)
    waves.set(ylabel="Voltage (kV)", title=literal(printable(station)))
    levels.set(ylabel="One-cycle RMS (%)", xlabel=f"Seconds from {to_iso(capture.start_us)}")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    _save(figure, path)


def _label_events(axes: Axes, events: Sequence[PhaseEvent], length_s: float) -> None:
    """The worst first, and no other where it would overlap."""
    taken: list[tuple[str, float]] = []
    for event in sorted(events, key=lambda one: -abs(one.voltage_pu - 1)):
        middle_s, below = (event.start_s + event.end_s) / 2, event.kind == "sag"
        if all(kind != event.kind or abs(middle_s - at_s) > _LABEL_WIDTH * length_s for kind, at_s in taken):
            taken.append((event.kind, middle_s))
            axes.annotate(
                f"{event.voltage_pu:.1%}\n{event.duration_ms:.0f} ms",
                (middle_s, 100 * event.voltage_pu),
                xytext=(0, -3 if below else 3),
                textcoords="offset points",
                ha="center",
                va="top" if below else "bottom",
                fontsize=8,
            )


def plot_fault(
    path: Path, line: TwoEndedLine, fault: LineFault, ends: Sequence[tuple[Recording, LineEndReport]]
) -> None:
    figure = new_figure(11, 7)
    axes = figure.subplot_mosaic("ll;ab;cd", height_ratios=(1, 4, 4))
    _draw_line(axes["l"], line, fault)
    for (recording, report), settings, names in zip(ends, (line.s, line.r), ("ac", "bd"), strict=True):
        cycle_ms, cycles = 1000 / report.frequency_hz, fault.window_cycles or 0
        time_ms = 1000 * (recording.time_s - (report.start_us - recording.start_us) / SECOND_US)
        shown = (time_ms > -2 * cycle_ms) & (time_ms < (cycles + 2) * cycle_ms)
        for index, channel in enumerate(end_channels(recording, report.end, settings)):
            phase = "ABC"[index % 3]
            axes[names[index // 3]].plot(
                time_ms[shown], channel.values[shown] / 1000, color=_COLOURS[phase], lw=1, label=phase
            )
        for name in names:
            window_ms = np.array([SKIPPED_SHARE, 1]) * cycles * cycle_ms
            axes[name].axvspan(*window_ms, color="grey", alpha=0.15, lw=0, label="Phasor window")
        title = f"{report.end.upper()}: {literal(printable(recording.station))}"
        axes[names[0]].set(title=title, ylabel="Voltage (kV)")
        axes[names[1]].set(xlabel="From the inception (ms)", ylabel="Current (kA)")
    figure.legend(*axes["a"].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    _save(figure, path)


def _draw_line(axes: Axes, line: TwoEndedLine, fault: LineFault) -> None:
    axes.plot([0, line.length_km], [0, 0], color="black", marker="s")
    axes.errorbar(
        fault.distance_km, 0, xerr=fault.uncertainty_km, color="crimson", marker="X", ms=10, capsize=8
    )
    axes.set(title=headline(fault), yticks=[], xlabel="From S (km)")
    axes.spines[["left", "right", "top"]].set_visible(False)


def _save(figure: Figure, path: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing"
        )  # a station's name in a script that the font lacks
        save_figure(figure, path)

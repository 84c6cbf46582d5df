"""Plots of recovery voltages against their envelopes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analytics.trv.study import DeviceStudy, Duty, Study
from analytics.trv.verdict import Verdict
from analytics.trv.waveform import Waveform
from service.outputs.figures import literal, new_figure, save_figure

_WITHIN, _PAST, _ENVELOPE = "#1f6fb2", "#c62828", "#444444"
_ROW_IN = 3.4
_ROWS_PER_FILE = 12


def verdict_figure(verdict: Verdict, waveform: Waveform | None) -> Figure:
    """Without a waveform, the two lines that its peak and rate of rise give."""
    figure = new_figure()
    if waveform is None:
        corner_us = verdict.peak_kv / verdict.rrrv_kv_per_us
        until_us = 2 * max(corner_us, verdict.envelope.t2_us)
        waveform = Waveform((0.0, corner_us, until_us), (0.0, verdict.peak_kv, verdict.peak_kv))
    _draw(figure.subplots(), f"{verdict.fault.capitalize()} fault", verdict, waveform)
    return figure


def save_study(study: Study, path: Path) -> list[Path]:
    """One file, or numbered ones where a single picture would be too tall to open."""
    starts = range(0, len(study.devices), _ROWS_PER_FILE)
    paths = (
        [path.with_stem(f"{path.stem}-{page + 1}") for page in range(len(starts))] if starts[1:] else [path]
    )
    for start, page in zip(starts, paths, strict=True):
        save_figure(_grid(study.devices[start : start + _ROWS_PER_FILE]), page)
    return paths


def _grid(devices: Sequence[DeviceStudy]) -> Figure:
    """A row for each device, and a column for each fault."""
    columns = max(len(device.duties) for device in devices)
    figure = new_figure(5.5 * columns, _ROW_IN * len(devices))
    for row, device in enumerate(devices):
        for column, duty in enumerate(device.duties):
            axes = figure.add_subplot(len(devices), columns, row * columns + column + 1)
            _draw(axes, _heading(device, duty), duty.verdict, duty.waveform, duty.line is not None)
    return figure


def _heading(device: DeviceStudy, duty: Duty) -> str:
    place = "" if duty.distance_km is None else f" at {duty.distance_km:.2f} km"
    return f"{device.device}: {duty.verdict.fault} fault{place}"


def _draw(axes: Axes, heading: str, verdict: Verdict, waveform: Waveform, searched: bool = False) -> None:
    envelope, colour = verdict.envelope, _PAST if verdict.superseded else _WITHIN
    time_us, voltage_kv = np.array(waveform.time_us), np.array(waveform.voltage_kv)
    peak = np.abs(voltage_kv).argmax()
    voltage_kv *= np.sign(voltage_kv[peak])
    until_us = max(1.3 * envelope.t2_us, min(time_us[-1], 4 * time_us[peak]))
    rated = f"Envelope ({envelope.duty}): {envelope.peak_kv:.1f} kV, {envelope.rrrv_kv_per_us:.2f} kV/µs"
    name = "TRV at the worst place" if searched else "TRV"
    asked = f"{name}: {verdict.peak_kv:.1f} kV, {verdict.rrrv_kv_per_us:.2f} kV/µs, {verdict.fault_ka:.2f} kA"
    axes.plot(*envelope.outline(until_us), color=_ENVELOPE, linestyle="--", label=rated)
    axes.plot(time_us, voltage_kv, color=colour, label=asked)
    outcome = f"superseded by {' and '.join(verdict.causes)}" if verdict.superseded else "within its rating"
    axes.set_title(literal(f"{heading}\n{outcome}"), fontsize=10, loc="left")
    axes.set(xlabel="Time from current zero (µs)", ylabel="Voltage (kV)", xlim=(0, until_us))
    axes.set_ylim(bottom=min(0.0, voltage_kv.min()))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize=8)

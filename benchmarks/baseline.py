"""The strongest simple locator that we know: one likelihood over many simulated faults.

It weighs voltages, silent meters, the duration and the meters that went dark, and learns nothing.
"""

from statistics import median

import numpy as np

from analytics.faults.batches import solve_faults
from analytics.faults.response import MIDDLE_LOAD
from analytics.faults.strata import draw_faults
from analytics.instants import SECOND_US
from analytics.location.results import ZONE_PROBABILITY
from analytics.location.shots import has_dark_phase

SAMPLES = 200_000
SCALES_PU = (0.004, 0.01, 0.025)


class Baseline:
    def __init__(self, tables, roads):
        self._tables, self._near = tables, roads.near()
        faults = draw_faults(tables.strata, SAMPLES, seed=0)[1]
        solved = solve_faults(tables.response, tables.odds, faults)
        kept = (solved.opened >= 0) & (faults.line < len(tables.network.lines))
        self._line, self._fraction = faults.line[kept], faults.fraction[kept]
        before_pu = np.abs(tables.response.outputs.unfaulted)[faults.level[kept]]
        self._before_pu = np.abs(tables.response.outputs.unfaulted[MIDDLE_LOAD])
        self._ratio = np.ascontiguousarray((solved.outputs[kept] / before_pu).T, dtype=np.float32)
        self._duration_s = solved.duration_s[kept]
        path_devices = tables.response.path_devices
        self._dark = path_devices.dark[path_devices.outage[solved.opened[kept]]].T

    def locate(self, events):
        """A point and a zone for each of `SCALES_PU`, from one fault's events with their true times."""
        first_shot = [event for event in events if event.start_us - events[0].start_us < SECOND_US // 10]
        misfits, log_weight, durations_s = [], np.zeros(len(self._line), dtype=np.float32), []
        for index, meter in enumerate(self._tables.meters):
            own = [event for event in first_shot if event.meter == meter.id]
            sags = [event for event in own if not has_dark_phase(event)]
            soon = (event for event in events if event.start_us - events[0].start_us < SECOND_US)
            dark = any(event.meter == meter.id and has_dark_phase(event) for event in soon)
            log_weight -= 5 * (self._dark[index] != dark)
            durations_s += (event.duration_ms / 1000 for event in sags)
            if sags or not own:
                misfits += self._misfits(slice(3 * index, 3 * index + 3), sags)
        if durations_s:
            seconds = median(durations_s)
            log_weight += _student(np.log(self._duration_s / seconds) / np.hypot(0.05, 0.01 / seconds))
        for scale_pu in SCALES_PU:
            total = log_weight + sum(_student(misfit / np.float32(scale_pu)) for misfit in misfits)
            yield self._answer(np.exp(total - total.max()))

    def _misfits(self, outputs, sags):
        ratios, before_pu = self._ratio[outputs], self._before_pu[outputs].astype(np.float32)
        if sags and sags[0].worst_only:
            voltages_pu, worst_pu = ratios * before_pu[:, None], sags[0].voltage_pu[0]
            yield (voltages_pu.min(axis=0) if worst_pu < 1 else voltages_pu.max(axis=0)) - worst_pu
            return
        for phase in range(3):
            if event := next((event for event in sags if event.voltage_pu[phase] is not None), None):
                yield ratios[phase] - event.voltage_pu[phase] / (event.prefault_pu[phase] or before_pu[phase])
            else:
                yield np.maximum(np.abs(ratios[phase] * before_pu[phase] - 1) - 0.1, 0)

    def _answer(self, weight):
        lines = self._tables.network.lines
        probability = np.bincount(self._line, weight, len(lines)) / weight.sum()
        best = int(np.argmax(self._near @ probability + probability))
        on_best = weight * (self._line == best)
        fraction = float(on_best @ self._fraction / on_best.sum()) if on_best.any() else 0.5
        order = np.argsort(-probability)
        count = np.searchsorted(np.cumsum(probability[order]), ZONE_PROBABILITY) + 1
        return (lines[best].name, fraction), {lines[index].name for index in order[:count]}


def _student(misfit):
    """The log density of Student's t with five degrees of freedom."""
    return -3 * np.log1p(misfit**2 / 5)

"""When a fault begins in one end's waveforms, and for how long it stays the same."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import maximum_filter1d

from analytics.waveforms.phasors import fit_phasors
from analytics.waveforms.recording import Floats

_SHARE_OF_LARGEST_CHANGE = 0.1
_STEP_SHARE_OF_PEAK = 0.06


def find_inception(time_s: Floats, values: Floats, frequency_hz: float) -> float | None:
    """The time at which three phases (3, samples) first stop repeating their previous cycle."""
    cycle_s = 1 / frequency_hz
    first = fit_phasors(time_s, values, (time_s[0], time_s[0] + cycle_s), frequency_hz, decaying=False)
    noise, steady = first.left.max(), np.abs(first.phasors).max()
    later = time_s >= time_s[0] + cycle_s
    at_s = time_s[later]
    change = np.abs(values[:, later] - CubicSpline(time_s, values, axis=1)(at_s - cycle_s)).max(axis=0)
    threshold = max(_SHARE_OF_LARGEST_CHANGE * change.max(), 10 * noise + 0.1 * steady)
    if not np.any(change > threshold):
        return None
    clear_s = at_s[np.argmax(change > threshold)]
    # A fully offset current leaves zero slowly: look back for where it first left the noise.
    quiet = at_s < clear_s - cycle_s / 2
    floor = max(0.03 * threshold, 2 * change[quiet].max(initial=0) or 5 * noise)
    first_s = at_s[np.argmax(~quiet & (change > min(floor, threshold)))]
    return float(first_s + time_s[time_s < first_s][-1]) / 2


def find_change(time_s: Floats, currents: Floats, frequency_hz: float) -> float | None:
    """When a breaker opens or the fault spreads, if 1.5 cycles or more after its inception at time 0.

    Differences over a cycle and then over an eighth of one cancel the fundamental and most of the offset.
    What is left only dies away while the fault stays the same, so a rise in it marks a change.
    """
    cycle_s = 1 / frequency_hz
    step_s = cycle_s / 32
    at_s = np.arange(1.25 * cycle_s, time_s[-1], step_s)
    current = CubicSpline(time_s, currents, axis=1)
    if len(at_s) <= 8:
        return None
    repeated = [current(t) - current(t - cycle_s) for t in (at_s, at_s - cycle_s / 8)]
    left = np.abs(repeated[0] - repeated[1]).max(axis=0)
    earlier = maximum_filter1d(left, size=17, origin=8, mode="nearest")
    peak = np.abs(current(step_s * np.arange(32))).max()
    risen = left[6:] > _STEP_SHARE_OF_PEAK * peak + 2 * earlier[:-6]
    # Too early to tell a change from the slow ringing of a series capacitor, which also rises from zero.
    risen &= at_s[6:] >= 1.55 * cycle_s
    return float(at_s[6 + np.argmax(risen)] - cycle_s / 16) if risen.any() else None

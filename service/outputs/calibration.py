"""What has been learned, as the document that `sagwatch calibration` and the console show."""

import math
from typing import Any

from analytics.instants import MILLISECOND_US, SECOND_US, to_iso
from analytics.location.clocks import Clock
from analytics.location.model_learning import Estimate, RelayEstimate
from analytics.meter import Meter
from analytics.notes import note
from service.core.calibration import Calibration
from service.outputs.wording.sentences import Wording

_SPREADS_TO_BE_SURE = 2.0
_LEARNED_BELOW = 0.7  # of the spread before any fault
_LEAST_ERROR = 0.02
_LEAST_DRIFT_US_A_DAY = 50 * MILLISECOND_US
_DOUBTFUL_ABOVE = 0.5
_OF_THE_METERS = ("extreme_bias_pu",)  # no part of the model, so nothing that an engineer could correct


def calibration_document(calibration: Calibration, wording: Wording) -> dict[str, Any]:
    """Each spread is one standard deviation."""
    site, model, since_us = calibration.site, calibration.model, calibration.model_since_us
    estimates = [one for one in model.parameters if one.name not in _OF_THE_METERS] if model else []
    return {
        "network": site.network.id,
        "clocks": [_clock(meter, calibration.clocks.get(meter.id), wording) for meter in site.meters],
        "model": [_parameter(estimate, wording) for estimate in estimates],
        "relays": [_relay(relay, wording) for relay in model.relays] if model else [],
        "faults": model.faults if model else 0,
        "findings": model.findings if model else 0,
        "noise_scale": model and model.noise_scale,
        "learned": since_us and to_iso(since_us),
    }


def _clock(meter: Meter, clock: Clock | None, wording: Wording) -> dict[str, object]:
    """As it was at its last check. `offset_ms` is what the meter's `clock_offset_ms` leaves uncorrected."""
    sample = None if clock is None else clock.samples[-1] if clock.samples else clock.unconfirmed
    figures: dict[str, float | None] = dict.fromkeys(
        ("offset_ms", "spread_ms", "drift_ms_per_day", "drift_spread_ms_per_day", "clock_offset_ms")
    )
    if clock is None or sample is None:
        state, verdict = "unknown", note("clock_unknown")
    else:
        offset_us = clock.offset_us(sample.time_us) if clock.samples else sample.offset_us
        figures["offset_ms"] = _ms(offset_us)
        off = note("clock_ahead" if offset_us > 0 else "clock_behind", seconds=abs(offset_us) / SECOND_US)
        if not clock.samples:
            state, verdict = "unconfirmed", note("clock_unconfirmed", off=off)
        elif clock.in_step:
            figures["spread_ms"] = _ms(clock.spread_us(sample.time_us))
            state, verdict = "in_step", note("clock_in_step")
        else:
            drift_us, drift_spread_us = clock.fit.drift_us_a_day, clock.fit.drift_spread_us_a_day
            figures |= {
                "spread_ms": _ms(clock.spread_us(sample.time_us)),
                "drift_ms_per_day": _ms(drift_us),
                "drift_spread_ms_per_day": _ms(drift_spread_us),
                "clock_offset_ms": round(meter.clock_offset_ms + offset_us / MILLISECOND_US),
            }
            drift = note("clock_gains" if drift_us > 0 else "clock_loses", seconds=abs(drift_us) / SECOND_US)
            drifts = abs(drift_us) > max(_SPREADS_TO_BE_SURE * drift_spread_us, _LEAST_DRIFT_US_A_DAY)
            state, verdict = "off", note("clock_off", off=off, drift=drift if drifts else None)
    return {
        "meter": meter.id,
        "name": meter.name,
        "state": state,
        **figures,
        "checked": sample and to_iso(sample.time_us),
        "text": wording.say(verdict),
    }


def _parameter(estimate: Estimate, wording: Wording) -> dict[str, object]:
    value, spread = estimate.value, estimate.spread
    percents = {"percent": abs(100 * value), "spread": 100 * spread}
    if abs(value) > max(_SPREADS_TO_BE_SURE * spread, _LEAST_ERROR):
        advice = note(f"check_{estimate.name}")
        kind = "motor_share" if estimate.name == "motor_load" else "higher" if value > 0 else "lower"
        state, verdict = "differs", note(f"parameter_{kind}", **percents, advice=advice)
    elif spread > _LEARNED_BELOW * estimate.prior_spread:
        state, verdict = "unknown", note("parameter_unknown", spread=100 * spread)
    else:
        state, verdict = "agrees", note("parameter_agrees", spread=100 * spread)
    return {
        "name": estimate.name,
        "title": wording.say(note(f"parameter_{estimate.name}")),
        "state": state,
        "error": value,
        "spread": spread,
        "prior_spread": estimate.prior_spread,
        "text": wording.say(verdict),
    }


def _relay(relay: RelayEstimate, wording: Wording) -> dict[str, object]:
    doubtful = relay.doubt > _DOUBTFUL_ABOVE
    spread = relay.time_factor * math.sinh(relay.spread)
    verdict = (
        note("relay_differs", factor=relay.time_factor, spread=spread, doubt=relay.doubt)
        if doubtful
        else note("relay_agrees")
    )
    return {
        "device": relay.device,
        "state": "differs" if doubtful else "agrees",
        "probability_wrong": relay.doubt,
        "time_factor": relay.time_factor if doubtful else None,
        "spread": round(spread, 3) if doubtful else None,
        "faults": relay.faults,
        "text": wording.say(verdict),
    }


def _ms(time_us: float) -> float:
    return round(time_us / MILLISECOND_US, 1)

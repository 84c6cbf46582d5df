"""How far the joint locator trusts meters, the model and the protection. Spreads are standard deviations."""

# Meters
VOLTAGE_NOISE_PU = 0.002
VOLTAGE_GAIN = 0.004
"""It cancels in the ratio to the pre-fault voltage, so it counts only for a meter that sends none."""
EXTREME_ERROR = 0.01
"""A share of the change of voltage: each phase's extreme comes at its own moment of a fault that varies."""
CURRENT_GAIN = 0.015
CURRENT_NOISE_A = 0.5
ANGLE_NOISE_DEG = 0.7
DURATION_NOISE_S = 0.005
WRONG_METER = 0.01
"""The chance that one meter's report of an incident is plainly wrong."""
UNDECLARED_PHASE = 0.2
"""The chance that a phase which a meter has never reported is one that it does not measure."""
OUTAGE_NOT_YET_REPORTED = 0.1
"""A meter reports an interruption when it ends, which may be hours after the sag."""

# The model. What is learned from faults has its spreads in `model_learning`.
LOAD_CHANGE = 0.05
"""Of each phase's load admittance, between before the fault and during it, beyond what the model says."""
LOAD_CURRENT = 0.08
LOCAL_LOAD = 0.6
"""The share of a bus's range of pre-fault voltage that the load of the whole network does not explain."""
SOURCE_VOLTAGE_PU = 0.012
DEPTH_ERROR = 0.002
"""What is left at each meter after those, as a share of its change of voltage."""
THRESHOLD_PU = 0.012
"""Of the voltage expected at a meter that stayed quiet."""
TAIL_FREEDOM = 12.0
"""All the spreads above scale together, as in a Student-t: a poor fit gives a wide zone."""

# Protection
RELAY_TIME = 0.045
CURRENT_ZERO_CYCLES = 0.15
"""A fault ends at a zero of its current, and so up to a quarter of a cycle from its device's curve."""
DEVICE_CURRENT = 0.02
DURATION_TAIL_FREEDOM = 4.0
TRIP_TIME_NOISE_S = 0.06
TRIP_CURRENT_GAIN = 0.03
"""A relay's current transformer is of protection class, and less exact than a meter's."""
TRIP_LOAD_CURRENT = 0.4
ASSUMED_PRIMARY_FAILURE = 0.25
"""Where settings are assumed, so is the order in which devices open."""
UNLISTED_DEVICE = 0.03
"""The chance that a fault ends in a way that the site's protection does not describe."""
UNLISTED_OUTAGE = 0.3
"""The chance that a meter loses supply, for a fault on a line with no listed protection."""
LATER_SHOTS_NOT_YET_REPORTED = 0.3
UNEXPLAINED = 0.02
"""The chance that a sag comes from no fault at all."""

# Fault indicators, smart meters and crews
INDICATOR_MISSES = 0.15
INDICATOR_FALSE = 0.01
INDICATOR_PICKUP = 0.2
"""Of the logarithm of the current at which it flags. It also covers the load that passes it."""
STRAY_GASP = 0.002
"""The chance that a smart meter reports lost supply though the device that opened does not feed it."""
DELIVERY_WEIGHT = 5.0
"""How many last gasps a feed's stated `delivery` is worth: the share that arrives differs by outage."""
NOT_YET_DELIVERED = 0.25
"""The chance that all indicators, or all of a feed's smart meters, are late or out of reach together."""
WRONG_FINDING = 0.1
FINDING_KM = 0.1
"""How far from the fault the place that a crew names may be."""
WRONG_FINDING_KM = 5.0
"""The length of line over which a wrong finding may fall."""

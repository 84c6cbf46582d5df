"""How far the joint locator trusts meters, the model and the protection. Spreads are standard deviations."""

# Meters
VOLTAGE_NOISE_PU = 0.002
VOLTAGE_GAIN = 0.004
"""It cancels in the ratio to the pre-fault voltage, so it counts only for a meter that sends none."""
CURRENT_GAIN = 0.015
CURRENT_NOISE_A = 0.5
ANGLE_NOISE_DEG = 0.7
DURATION_NOISE_S = 0.005
TRIP_TIME_NOISE_S = 0.06
WRONG_METER = 0.01
"""The chance that one meter's account of an incident is plainly wrong."""
UNDECLARED_PHASE = 0.2
"""The chance that a phase which a meter leaves out is one that it does not measure."""
OUTAGE_NOT_YET_REPORTED = 0.1
"""A meter reports an interruption when it ends, which may be hours after the sag."""

# The model
SOURCE_IMPEDANCE = 0.05
LINE_IMPEDANCE = 0.015
LOAD_CHANGE = 0.06
"""Of each phase's load admittance, between before the fault and during it."""
LOAD_CURRENT = 0.08
SOURCE_VOLTAGE_PU = 0.012
DEPTH_ERROR = 0.002
"""What is left at each meter after those, as a share of its change of voltage."""
THRESHOLD_PU = 0.012
"""Of the voltage expected at a meter that stayed quiet."""
TAIL_FREEDOM = 12.0
"""All the spreads above scale together, as in a Student-t: a poor fit gives a wide zone."""

# Protection
RELAY_TIME = 0.045
DEVICE_CURRENT = 0.02
DURATION_TAIL_FREEDOM = 4.0
UNLISTED_DEVICE = 0.03
"""The chance that a fault ends in a way that the site's protection does not describe."""
UNLISTED_OUTAGE = 0.3
"""The chance that a meter loses supply, for a fault on a line with no listed protection."""
LATER_SHOTS_NOT_YET_REPORTED = 0.3
UNEXPLAINED = 0.02
"""The chance that a sag comes from no fault at all."""

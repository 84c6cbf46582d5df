"""The identifiers of IEEE 1159.3 that Sagwatch reads. A file's other tags are passed over."""

from uuid import UUID


def _guid(text: str) -> bytes:
    return UUID(text).bytes_le


SIGNATURE = _guid("4a111440-e49f-11cf-9900-505144494600")

# Records
CONTAINER = _guid("89738606-f1c3-11cf-9d89-0080c72e70a3")
DATA_SOURCE = _guid("89738619-f1c3-11cf-9d89-0080c72e70a3")
MONITOR_SETTINGS = _guid("b48d858c-f5f5-11cf-9d89-0080c72e70a3")
OBSERVATION = _guid("8973861a-f1c3-11cf-9d89-0080c72e70a3")

# In the container
COMPRESSION_STYLE = _guid("8973861b-f1c3-11cf-9d89-0080c72e70a3")
COMPRESSION_ALGORITHM = _guid("8973861c-f1c3-11cf-9d89-0080c72e70a3")

# In a data source
SOURCE_NAME = _guid("b48d8587-f5f5-11cf-9d89-0080c72e70a3")
SERIAL_NUMBER = _guid("b48d8585-f5f5-11cf-9d89-0080c72e70a3")
TIME_ZONE = _guid("b48d858a-f5f5-11cf-9d89-0080c72e70a3")
CHANNEL_DEFINITIONS = _guid("b48d858d-f5f5-11cf-9d89-0080c72e70a3")
CHANNEL_NAME = _guid("b48d8590-f5f5-11cf-9d89-0080c72e70a3")
PHASE = _guid("b48d8591-f5f5-11cf-9d89-0080c72e70a3")
QUANTITY_TYPE = _guid("b48d8592-f5f5-11cf-9d89-0080c72e70a3")
QUANTITY_MEASURED = _guid("c690e872-f755-11cf-9d89-0080c72e70a3")
SERIES_DEFINITIONS = _guid("b48d8598-f5f5-11cf-9d89-0080c72e70a3")
VALUE_TYPE = _guid("b48d859c-f5f5-11cf-9d89-0080c72e70a3")
UNITS = _guid("b48d859b-f5f5-11cf-9d89-0080c72e70a3")
CHARACTERISTIC = _guid("3d786f9e-f76e-11cf-9d89-0080c72e70a3")
STORAGE_METHOD = _guid("b48d85a1-f5f5-11cf-9d89-0080c72e70a3")
NOMINAL = _guid("0fa118c8-cb4a-11d2-b30b-fe25cb9a1760")

# In monitor settings
USE_CALIBRATION = _guid("62f28180-f9c4-11cf-9d89-0080c72e70a3")
USE_TRANSDUCER = _guid("62f28181-f9c4-11cf-9d89-0080c72e70a3")
NOMINAL_FREQUENCY = _guid("0fa118c3-cb4a-11d2-b30b-fe25cb9a1760")
CHANNEL_SETTINGS = _guid("62f28182-f9c4-11cf-9d89-0080c72e70a3")
SYSTEM_SIDE_RATIO = _guid("62f2818a-f9c4-11cf-9d89-0080c72e70a3")
MONITOR_SIDE_RATIO = _guid("62f2818b-f9c4-11cf-9d89-0080c72e70a3")

# In an observation
TIME_START = _guid("3d786f8c-f76e-11cf-9d89-0080c72e70a3")
TRIGGER_METHOD = _guid("3d786f8d-f76e-11cf-9d89-0080c72e70a3")
CHANNEL_INSTANCES = _guid("3d786f91-f76e-11cf-9d89-0080c72e70a3")
DEFINITION_INDEX = _guid("b48d858f-f5f5-11cf-9d89-0080c72e70a3")
SERIES_INSTANCES = _guid("3d786f93-f76e-11cf-9d89-0080c72e70a3")
VALUES = _guid("3d786f99-f76e-11cf-9d89-0080c72e70a3")
BASE = _guid("3d786f95-f76e-11cf-9d89-0080c72e70a3")
SCALE = _guid("3d786f96-f76e-11cf-9d89-0080c72e70a3")
OFFSET = _guid("3d786f97-f76e-11cf-9d89-0080c72e70a3")
SHARED_CHANNEL = _guid("8973861f-f1c3-11cf-9d89-0080c72e70a3")
SHARED_SERIES = _guid("89738620-f1c3-11cf-9d89-0080c72e70a3")

QUANTITY_TYPES = {
    _guid("67f6af80-f753-11cf-9d89-0080c72e70a3"): "waveform",
    _guid("67f6af81-f753-11cf-9d89-0080c72e70a3"): "values",
    _guid("67f6af82-f753-11cf-9d89-0080c72e70a3"): "values",
    _guid("67f6af8b-f753-11cf-9d89-0080c72e70a3"): "list",
    _guid("67f6af8d-f753-11cf-9d89-0080c72e70a3"): "list",
}
"""A phasor channel and a value log both hold RMS values over time. A list holds magnitudes and durations."""

VALUE_TYPES = {
    _guid("c690e862-f755-11cf-9d89-0080c72e70a3"): "time",
    _guid("67f6af97-f753-11cf-9d89-0080c72e70a3"): "value",
    _guid("67f6af9b-f753-11cf-9d89-0080c72e70a3"): "value",
    _guid("67f6af9a-f753-11cf-9d89-0080c72e70a3"): "mean",
    _guid("67f6af98-f753-11cf-9d89-0080c72e70a3"): "min",
    _guid("67f6af99-f753-11cf-9d89-0080c72e70a3"): "max",
    _guid("c690e863-f755-11cf-9d89-0080c72e70a3"): "duration",
}
"""What a series of a channel is."""

CHARACTERISTICS = {
    _guid("a6b31adf-b451-11d1-ae17-0060083a2628"): "level",
    _guid("a6b31add-b451-11d1-ae17-0060083a2628"): "level",
    _guid("a6b31ae5-b451-11d1-ae17-0060083a2628"): "level",
    _guid("a6b31aec-b451-11d1-ae17-0060083a2628"): "thd",
    _guid("515bf320-71ca-11d4-a4b3-444553540000"): "pst",
    _guid("a6b31ae8-b451-11d1-ae17-0060083a2628"): "unbalance",
}
"""Its even and odd distortion include the multiples of 3, so they are not PRODIST's DTTp and DTTi."""

MEASURED = {1: "voltage", 2: "current"}
PHASES = {1: "A", 2: "B", 3: "C", 5: "AB", 6: "BC", 7: "CA", 16: "worst"}
NOT_PHASES = (4, 8, 9, 17, 18)
"""Neutral, residual, net and the two poles of a direct voltage."""
UNIT_NAMES = {1: "timestamp", 2: "s", 3: "cycles", 6: "V", 7: "A", 19: "percent", 20: "pu"}
PERIODIC_TRIGGERS = (2, 4)
SCALED, INCREMENTS = 0x02, 0x04
"""Bits of a series' storage method."""

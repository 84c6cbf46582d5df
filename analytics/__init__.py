"""The domain as pure functions and frozen types: no I/O and no clock."""

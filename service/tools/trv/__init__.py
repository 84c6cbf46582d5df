"""TRV studies and checks for users: the cache, waveform files, documents, tables and plots."""

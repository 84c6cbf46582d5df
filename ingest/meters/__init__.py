"""The payloads that meters publish."""

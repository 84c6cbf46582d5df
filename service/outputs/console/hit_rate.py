"""See `analytics.location.hit_rate`."""

from analytics.location.hit_rate import HitRate, hit_rate, outcome

__all__ = ["HitRate", "hit_rate", "outcome"]

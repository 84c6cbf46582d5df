"""The `[report]` table of the site file."""

from pydantic import Field

from analytics.settings import Settings


class ReportSettings(Settings):
    utility: str | None = Field(default=None, min_length=1, max_length=200)
    """The utility's name, at the head of each report."""
    currency: str = Field(default="R$", max_length=8)
    """The unit of the meters' `monthly_charge`."""

"""Reference networks, cases and recordings, which live beside the checkout and not in it."""

from pathlib import Path

from tests.support.processes import unavailable

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared(relative):
    """The path of a reference file. Where it is absent the test skips, or on CI fails."""
    path = SHARED / relative
    if not path.exists():
        unavailable(f"../shared/{relative} is not beside this checkout")
    return path

"""Sizes past which the stages refuse at once, before memory is taken."""

from onesided.base.errors import InputError
from onesided.base.messages import Part

GROUPS = 100
TERMS = 10
INDICES = 50
COMPONENTS = 2_000  # groups times indices
REPLICATES = 100_000
RUNS = 10_000_000
CELLS = 100_000_000  # entries of any one table of floats: 800 MB


def check_limit(size: int, limit: int, what: str, *way_out: Part) -> None:
    """Refuse a `size` above `limit`."""
    if size > limit:
        raise InputError(f"Too many {what}: {size:,}, and the limit is {limit:,}. ", *way_out, code="limit")

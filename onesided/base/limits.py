"""Sizes past which the stages refuse at once, before memory is taken."""

from onesided.base.errors import InputError
from onesided.base.messages import Option, Part

GROUPS = 100
TERMS = 10
INDICES = 50
COMPONENTS = 2_000  # groups times indices
REPLICATES = 100_000
JOINT = 100  # indices or constraints in one test
JOINT_PW = 16
RUNS = 10_000_000
CELLS = 100_000_000  # entries of any one table of floats: 800 MB


def check_limit(size: int, limit: int, what: str, *way_out: Part) -> None:
    """Refuse a `size` above `limit`."""
    if size > limit:
        raise InputError(f"Too many {what}: {size:,}, and the limit is {limit:,}. ", *way_out, code="limit")


def check_joint_size(size: int, method: str = "mlr") -> None:
    """Refuse more indices than a joint test by `method` can take."""
    if size > JOINT:
        raise InputError(f"{size:,} indices or constraints are past the limit of {JOINT}. Test fewer.")
    if method == "pw" and size > JOINT_PW:
        raise InputError(
            Option("method", "pw"),
            f" examines every subset of the indices, and {size} are past its limit of {JOINT_PW}. Use ",
            Option("method", "adaptive"),
            ", which has the same aim.",
        )

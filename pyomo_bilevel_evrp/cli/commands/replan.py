"""``bilevel-evrp replan``: `solve`, with an hour in ``now`` and the earlier plan in ``start``."""

from .solve import run

__all__ = ["run"]

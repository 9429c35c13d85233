"""Reading what has happened since a plan was made: answers, positions and the hour."""

from .answers import answers_for
from .hours import hour_of
from .positions import positions_for

__all__ = ["answers_for", "hour_of", "positions_for"]

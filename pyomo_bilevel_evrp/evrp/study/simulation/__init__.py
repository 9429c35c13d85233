"""Offer, hear and plan again, for many draws of the customers' kinds."""

from .running import simulate

__all__ = ["simulate"]

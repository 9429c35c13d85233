"""What delay a customer sells at what rate, read off the plugin's response curves."""

from .menu import may_decline, offers_for
from .offer import NO_OFFER, Offer, as_array, cheapest_offer

__all__ = ["NO_OFFER", "Offer", "as_array", "cheapest_offer", "may_decline", "offers_for"]

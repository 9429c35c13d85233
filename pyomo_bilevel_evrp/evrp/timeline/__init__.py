"""What the vehicles of a plan do from minute to minute."""

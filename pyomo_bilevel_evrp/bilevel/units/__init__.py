"""The units in which a model's numbers are near 1, whatever units the modeller chose."""

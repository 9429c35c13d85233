"""A new plan for a day on which customers have answered, or vehicles are under way."""

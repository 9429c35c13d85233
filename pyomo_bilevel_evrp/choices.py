"""Routing's choices and defaults that ``--help`` shows, kept apart from `evrp`'s slow import."""

METHODS = ("auto", "compact", "paper", "search")
PRESETS = ("paper", "authors")

#: The authors' study. A size counts both depots, and a setting is (max_delay, gamma).
SIZES = (13, 15, 17, 19, 21, 23)
SETTINGS = ((0.5, 5.0), (1.0, 5.0), (1.5, 5.0), (1.5, 2.5), (1.5, 1.5))
RUNS = 50
#: Seconds for each solve of a study.
TIME_LIMIT = 600.0

#: What a simulation compares: each step of the five kinds that a range of delay costs stands for.
CONFIDENCES = (0.2, 0.4, 0.6, 0.8, 1.0)

"""Routing's margins for rounding. The checker, which shares nothing, has its own.

The heuristic's lie below the schedule's, so that each route it finds has a schedule. The bound's,
which preprocessing uses too, lie above, so that no route that has one is ruled out.
"""

#: In hours or kWh: by how much a limit may be missed.
HEURISTIC_SLACK, SCHEDULE_SLACK, BOUND_SLACK = 1e-10, 1e-9, 1e-8
#: What a schedule may take on top of its slack, if it cannot do without.
SCHEDULE_LEEWAY = 5e-9
#: In hours, kWh or load: an earlier plan may miss a limit by this much, which the checker allows.
LENIENCY = 5e-7
#: As a share of the capacity: by how much a load may exceed it.
HEURISTIC_OVERLOAD, SCHEDULE_OVERLOAD, BOUND_OVERLOAD = 1e-13, 1e-12, 1e-11
#: Two costs that differ by less, in the problem's unit of money, are equal.
COST = 1e-9
#: A quotient that is this close to a whole number, or a ratio this close to 1, is that number.
RATIO = 1e-9
#: By how much the confidence may be missed.
PROBABILITY = 1e-9
#: Keeps a divisor off zero, or breaks a tie.
TINY = 1e-9

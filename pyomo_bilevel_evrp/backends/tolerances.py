"""The tolerances of the solvers and of the plugin. Routing's margins are in its own package."""

#: A row, or a gap, that is off by less than this share of its terms passes verification. It is
#: also the solvers' default for rows and for integrality.
FEASIBILITY = 1e-6
#: What a solver is asked to keep to, so that its answer passes verification with room to spare.
SOLVER = 1e-7
#: The tightest that the simplex method keeps to. A smaller value or violation is zero.
ZERO = 1e-9
#: A violation or a gain that no solver overlooks.
VISIBLE = 1e-5
#: How far the value of a linear program may be off, relative to its size.
LP_VALUE = 1e-8
#: A reduced cost, or a pivot, that is smaller than this beside the largest is zero.
PIVOT = 1e-10
#: What is left, relative to the terms, when a sum of them cancels.
CANCELLATION = 1e-11
#: HiGHS drops a smaller coefficient whatever its options, and so do we.
NEGLIGIBLE = 1e-12
#: The relative error that a chain of operations on doubles can gather, and that of a few.
NOISE, ROUNDING = 1e-13, 1e-14
#: Twice the spacing of doubles near 1, for bounds on the error of a sum.
EPSILON = 4e-16

#: Solvers take a binary within `FEASIBILITY` of 0 for 0, and that times M leaks through its row.
LARGEST_M = 1e5
#: A limit that is this many times its terms is loose: solvers are spared it if it cannot bind. A
#: remote one would round away the rest of its row, so they see it only if it does bind.
LOOSE, REMOTE = 2.0**17, 1e7
#: HiGHS and SCIP take this for infinity.
INFINITY = 1e20

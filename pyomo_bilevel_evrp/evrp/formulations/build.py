"""The day as a Pyomo model that a user can extend, transform, solve and read back."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from ..checker import check
from ..errors import InputError
from ..instance import Instance
from ..plan import Plan
from ..problem.day import Day
from ..problem.money import in_unit
from ..problem.to_plan import assemble_plan
from .compact import Compact, only_relaxed
from .paper import Paper
from .read_solution import schedule_as_solved


def build_model(
    instance: Instance,
    formulation: str = "compact",
    incentives: bool = True,
    *,
    tie_margin: float = 0.0,
    confidence: float = 1.0,
) -> Any:
    """Build the day's bilevel model, untransformed, with a `Follower` for each customer.

    Add your own constraints, transform and solve the model, and pass it to `plan_from_model`.

    Parameters
    ----------
    instance : Instance
        The day.
    formulation : {"compact", "paper"}
        ``"paper"`` is the paper's Problem 4, which has no stations, and whose vehicles differ only
        in their battery and first charge. ``"compact"`` has the same optimum, is far quicker to
        solve, and takes types, depots, shifts, a reserve, a night and a break too.
    incentives : bool
        False gives the model of the paper's appendix, which has no followers.
    tie_margin, confidence : float
        As for `solve`.

    Returns
    -------
    pyomo.environ.ConcreteModel
        In both formulations it has the objective ``cost``, and these components, indexed by the
        ids of places and summed over the types of vehicle. Each may be a variable or an
        expression, so write a constraint on it instead of fixing it.

        ``arc_flow[i, j]``
            The vehicles that go from a customer or depot to the next, straight or by stations.
        ``served[j]``
            1 if the customer is served, and otherwise 0.
        ``service_start[j]``, ``delay[j]``, ``payment[j]``, ``rate[j]``
            The hour of service, and the terms agreed on. They mean nothing for an unserved
            customer. ``rate`` and the followers ``customer[j]`` exist only with incentives.
            A customer with ``responses`` has a follower ``kind[j, k]`` for each, from k = 0, in
            place of ``customer[j]``. Its ``delay`` is the one counted on, and its ``payment`` the
            expected one.
        ``arrival_kwh[j]``
            The charge on arrival at a customer, or 0 if the customer is not served.
        ``return_kwh[j]``
            The charge on reaching the end depot if this is a route's last customer, or else 0.
        ``charge_kwh[i]``
            All that is charged at a customer, a station or a start depot, with the night.

    Raises
    ------
    InputError
        If the formulation is unknown, cannot state one of the day's rules exactly, or the tie
        margin, the confidence or the day's numbers are out of range. ``"compact"`` cannot state a
        taper, a price that changes within the shift, or a break on a day with stations; `solve`
        takes those.

    Notes
    -----
    ``"compact"`` leaves out a path through stations if another is as quick and as cheap. On a day
    with stations, a constraint on ``charge_kwh``, or an upper limit on ``arrival_kwh`` or
    ``return_kwh``, may need such a path. The plan then keeps to the constraint but may not be the
    cheapest, or the solver finds none. To close a station, take it out of the instance.

    Examples
    --------
    Every customer is reached with at least 40 kWh in the battery:

    >>> import pyomo.environ as pyo
    >>> from pyomo_bilevel_evrp import evrp
    >>> model = evrp.build_model(evrp.generate(customers=4, vehicles=1, seed=1))
    >>> @model.Constraint(model.customers)
    ... def reserve(m, j):
    ...     return m.arrival_kwh[j] >= 40 * m.served[j]
    >>> results = pyo.SolverFactory("bilevel").solve(model)
    >>> (route,) = evrp.plan_from_model(model).routes
    >>> min(round(stop.kwh, 3) for stop in route.stops[:-1])
    40.0
    """
    if formulation not in ("paper", "compact"):
        raise InputError(f'Unknown formulation "{formulation}". Choose from paper, compact.')
    day = Day.of(instance, incentives, tie_margin, confidence)
    builder: Paper | Compact
    if formulation == "paper":
        builder = Paper(day, unit=day.unit)
    else:
        builder = Compact(day, for_users=True, unit=day.unit)
        if relaxed := only_relaxed(builder):
            raise InputError(
                f'The model "compact" cannot state {" or ".join(relaxed)} exactly. Take that out '
                "of the day, or call solve, which takes every day."
            )
    model = builder.build()
    customers, types = list(model.customers), [problem.vehicles for problem in day.types]
    pairs = (
        (i, j)
        for each in types
        for i in (each.start.id, *customers)
        for j in (*customers, each.end.id)
        if i != j or i == each.start.id
    )
    model.pairs = pyo.Set(dimen=2, initialize=list(dict.fromkeys(pairs)))
    chargers = (place.id for problem in day.types for place in problem.places[:-1])
    model.charging_places = pyo.Set(initialize=list(dict.fromkeys(chargers)))
    builder.add_public_variables(model)
    model._day, model._formulation = day, builder
    return model


def plan_from_model(model: Any) -> Plan:
    """Read the plan out of a solved model from `build_model`, and check it.

    The plan has the model's own times, charging and rates, so it keeps to added constraints.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        The model or a clone of it, transformed or not, with a solution loaded.

    Returns
    -------
    Plan
        Its status is ``"feasible"``, and it has no bound: with added constraints, the solver's
        bound does not hold for the day.

    Raises
    ------
    InputError
        If the model is not from `build_model`, or holds no solution.
    PlanError
        If the solution breaks a rule of the day, as it may once a constraint is deactivated.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> from pyomo_bilevel_evrp import evrp
    >>> day = evrp.generate(customers=4, vehicles=1, seed=1)
    >>> model = evrp.build_model(day)
    >>> model.two_only = pyo.Constraint(expr=sum(model.served.values()) == 2)
    >>> pyo.TransformationFactory("bilevel.response_curve").apply_to(model)
    >>> results = pyo.SolverFactory("highs").solve(model)
    >>> plan = evrp.plan_from_model(model)
    >>> plan.status, len(plan.unserved)
    ('feasible', 2)
    """
    builder = getattr(model, "_formulation", None)
    if builder is None:
        raise InputError("This model was not made by evrp.build_model.")
    blocks = [model] if model.component("drive") is not None else model.vehicle_type.values()
    drives = [variable for block in blocks for variable in block.drive.values()]
    if drives and all(variable.value is None for variable in drives):
        raise InputError("The model holds no solution. Transform and solve it first.")
    day, trips = model._day, builder.trips(model)
    plan = assemble_plan(day, [schedule_as_solved(day.types[t.type], model, t) for t in trips])
    check(in_unit(day.instance, 1 / day.unit), plan)
    return plan

"""A simulation's means and intervals, from paired draws."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ...plan import OPTIMAL_GAP
from ...text import count
from ..means import mean_and_interval
from .draws import Outcome
from .solves import FULL_KNOWLEDGE, NO_INCENTIVES, Key, Policy, Solved

if TYPE_CHECKING:
    import pandas as pd

_UNKNOWN = math.nan, math.nan


def table_of(
    draws: Sequence[Mapping[Policy, Outcome]], solved: Mapping[Key, Solved]
) -> pd.DataFrame:
    import pandas as pd

    outcomes = {p: pd.DataFrame([draw[p] for draw in draws], dtype=float) for p in draws[0]}
    baseline = outcomes[Policy(NO_INCENTIVES)].cost
    possible = baseline - outcomes[Policy(FULL_KNOWLEDGE)].cost
    noise = OPTIMAL_GAP * max(1.0, abs(baseline[0]))
    rows = []
    for policy, outcome in outcomes.items():
        first = solved[Key(policy)].plan if Key(policy) in solved else None
        solves = [each for key, each in solved.items() if key.policy == policy]
        # The baseline serves every required customer. A day that leaves one out is no saving on it.
        saving = (baseline - outcome.cost).where(outcome.broken_required == 0)
        row: dict[str, Any] = {"policy": policy.name, "confidence": policy.confidence or math.nan}
        row["planned_cost"] = first.cost if first else math.nan
        row["cost"], row["cost_ci"] = _mean(outcome.cost)
        row["saving"], row["saving_ci"] = _mean(saving)
        row["surviving_percent"], row["surviving_percent_ci"] = _percent(saving, possible, noise)
        row["broken"], row["broken_ci"] = _mean(outcome.broken)
        row["dropped"], row["dropped_ci"] = _mean(outcome.dropped)
        row["expected_payments"] = first.costs.incentives if first and first.costs else math.nan
        row["payments"], row["payments_ci"] = _mean(outcome.payments)
        row.update(draws=len(draws), without_plan=int(outcome.cost.isna().sum()))
        row.update(solves=len(solves), not_proven=sum(not each.is_proven for each in solves))
        rows.append(row | {"note": _note(outcome, solves)})
    return pd.DataFrame(rows)


def _mean(values: pd.Series) -> tuple[float, float]:
    """A draw without a value may be the dearest, so the others alone give no mean."""
    return _UNKNOWN if values.isna().any() else mean_and_interval(values)


def _percent(part: pd.Series, whole: pd.Series, noise: float) -> tuple[float, float]:
    """The ratio of two paired means, with its interval by the delta method."""
    mean, interval = _mean(whole)
    # Where the whole may be 0, the ratio may be anything.
    if not mean > noise or mean <= interval:
        return _UNKNOWN
    ratio = _mean(part)[0] / mean
    return 100 * ratio, 100 * _mean(part - ratio * whole)[1] / mean


def _note(outcome: pd.DataFrame, solves: Sequence[Solved]) -> str:
    of_all = f"of {count(len(outcome), 'draw')}"
    if lacking := outcome.cost.isna().sum():
        cause = min((each for each in solves if not each.plan), key=lambda each: each.note)
        if not cause.key.known:
            return f"There is no plan. {cause.note}"
        return f"In {lacking:,} {of_all} a solve gave no plan, so there is no mean. {cause.note}"
    if short := (outcome.broken_required > 0).sum():
        return (
            f"In {short:,} {of_all} a required customer is not served. The cost has no penalty for "
            "that, so no saving is given."
        )
    if short := (outcome.broken > 0).sum():
        return (
            f"In {short:,} {of_all} a customer who accepted is not served, which costs only the "
            "revenue and the payment here. To pick less delay than was asked counts as accepting."
        )
    return ""

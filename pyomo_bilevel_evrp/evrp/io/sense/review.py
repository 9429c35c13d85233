"""Putting every question to a day, and trying each piece of advice before it is given."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ..faults import sentence
from ..remedies import as_arguments, combined, quoted
from . import amounts, coordinates, matrices, times
from .day import Cure, Day, Doubt

_Check = Callable[[Day], Doubt | None]
#: The day as it is read with some more settings, or None if it is then refused.
Reread = Callable[[Mapping[str, Any]], Day | None]

# Causes stand before their effects.
_CHECKS: tuple[_Check, ...] = (
    coordinates.degrees_as_km,
    coordinates.metres_as_km,
    coordinates.all_swapped,
    coordinates.null_island,
    coordinates.some_swapped,
    coordinates.far_places,
    coordinates.one_spot,
    matrices.distances_off_scale,
    matrices.durations_off_scale,
    matrices.distances_misplaced,
    matrices.durations_misplaced,
    matrices.at_odds,
    times.clock_off_scale,
    times.service_off_scale,
    times.delay_off_scale,
    times.outside_the_shift,
    times.no_width,
    times.too_much_service,
    times.paid_night,
    amounts.power_off_scale,
    amounts.price_off_scale,
    amounts.delay_is_welcome,
    amounts.delay_cost_is_a_date,
    amounts.speed_off_scale,
    amounts.too_heavy,
)
#: Each of these follows from a wrong unit, and from the one before it.
_EFFECTS: tuple[_Check, ...] = (
    amounts.too_far_for_the_shift,
    amounts.too_far_for_the_battery,
    amounts.nothing_pays,
)
#: With a matrix of more places, trying a piece of advice would take too long.
_MOST_REREAD = 1500
_OF_DRIVES = ("coordinates", "distances", "durations", "window")


def warnings(day: Day, reread: Reread | None) -> Iterator[str]:
    """A sentence or two for each kind of doubt.

    A doubt that the advice for an earlier one removes too is left out. Without ``reread``, the
    likeliest advice is given untried.
    """
    if len(day.places) > _MOST_REREAD and (day.instance.distance_km or day.instance.travel_hours):
        reread = None
    cured, settings, is_explained = day, dict[str, Any](), False
    for check in (*_CHECKS, *_EFFECTS):
        doubt = None if is_explained and check in _EFFECTS else check(day)
        if doubt is None or _is_settled(doubt, day) or (cured is not day and not check(cured)):
            continue
        advice, before = doubt.otherwise, cured
        for cure in doubt.cures:
            if reread is not None:
                trial = reread(combined(settings, cure.settings))
                if trial is None or check(trial):
                    continue
                cured, settings = trial, combined(settings, cure.settings)
            advice = _advice(cure)
            break
        is_explained |= cured is before and (check in _EFFECTS or doubt.unit_of in _OF_DRIVES)
        text = ". ".join(filter(None, (doubt.text, advice)))
        yield f"Warning: {sentence(day.draft.source.path, doubt.where, text)}"


def _is_settled(doubt: Doubt, day: Day) -> bool:
    return doubt.unit_of is not None and bool(day.options.unit(doubt.unit_of))


def _advice(cure: Cure) -> str:
    return f"{cure.premise} give {quoted(as_arguments(cure.settings))}"

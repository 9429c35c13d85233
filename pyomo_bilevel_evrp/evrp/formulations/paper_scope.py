"""The days that the printed model can state."""

from __future__ import annotations

from ..errors import InputError
from ..problem.day import Day
from ..vehicles import keys_of_version_2

#: All in which the paper's vehicles may differ.
_OWN_KEYS = ("vehicles", "battery_kwh", "initial_kwh")
NO_REPLANNING = (
    'The method "paper" plans a day from its beginning, and cannot go on from a later hour. '
    'Use "compact".'
)


def refuse_what_is_not_printed(day: Day) -> None:
    instance, first = day.instance, day.types[0].vehicles
    if any(problem.on_duty or problem.serves is not None for problem in day.types):
        raise InputError(NO_REPLANNING)
    if instance.stations:
        raise InputError(
            'The method "paper" has no charging stations, and this day has '
            f'{len(instance.stations)}, such as "{instance.stations[0].id}". Use "compact".'
        )
    keys = [key for key in keys_of_version_2(instance) if key not in ("vehicle_types", "responses")]
    for side in ("start", "end"):
        if any(getattr(each.vehicles, side) is not getattr(instance, side) for each in day.types):
            keys.append(side)
    if keys:
        names = {
            "price": '"price" as a list',
            "start": 'a type\'s "start"',
            "end": 'a type\'s "end"',
        }
        listed = ", ".join(names.get(key, f'"{key}"') for key in keys)
        raise InputError(
            f'The method "paper" keeps to the printed model, which does not have {listed}. '
            'Use "compact".'
        )
    for other in (problem.vehicles for problem in day.types[1:]):
        own = vars(other.fleet).items()
        if keys := [k for k, x in own if k not in _OWN_KEYS and x != getattr(first.fleet, k)]:
            listed = ", ".join(f'"{key}"' for key in keys)
            raise InputError(
                'In the method "paper", vehicles differ only in "battery_kwh" and "initial_kwh", '
                f'and the types "{first.id}" and "{other.id}" differ in {listed}. Use "compact".'
            )

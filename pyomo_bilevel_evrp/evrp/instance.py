"""A day to plan. Units: hours since midnight, km, kWh, kW, and money in one currency."""

from __future__ import annotations

from typing import Annotated

from pydantic import FailFast, Field, ValidationInfo, field_validator, model_validator
from pydantic.dataclasses import dataclass

from .day_faults import KeyPath, day_faults, parts, places_of
from .fleet import Fleet, VehicleType
from .validation import (
    NO_UNKNOWN_KEYS,
    Amount,
    Finite,
    Flag,
    Id,
    Number,
    Positive,
    Price,
    Probability,
    Taper,
    Text,
    follows_earliest,
)

# One fault a row is enough: a matrix may have 25 million entries.
Matrix = tuple[Annotated[tuple[Amount | None, ...], FailFast()], ...]
#: What a place says to people, and to no method.
LABELS = ("name", "address", "notes")
#: Three times 0.333333 will do for 1.
_MISSING_PROBABILITY = 1e-5


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Charger:
    """A place to plug in. The power is the least of its limits and the vehicle's.

    Attributes
    ----------
    kw : float
        The power, above 0.
    price : float, or sequence of (float, float)
        The price of one kWh, or steps ``(hour, price)`` that give it from each hour on. The first
        step also holds before its hour. Only the price of a step may be negative.
    taper : sequence of (float, float)
        Steps ``(share, kw)``: from that share of the battery on, it gives at most that power.
    plugged_in : float, optional
        Where vehicles start: the hour from which they may charge while parked, such as -6 for
        18:00 the evening before. Until the shift, charging may pause and its time costs nothing.

    Raises
    ------
    ValueError
        If a value is missing, of the wrong type or out of range.
    """

    kw: Positive
    price: Price
    taper: Taper = ()
    plugged_in: Number | None = None


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Place:
    """What depots, customers and stations share."""

    id: Id
    lat: Annotated[Finite, Field(ge=-90, le=90)] | None = None
    lon: Annotated[Finite, Field(ge=-180, le=180)] | None = None
    x: Number | None = None
    y: Number | None = None
    charger: Charger | None = None
    name: Text | None = None
    address: Text | None = None
    notes: Text | None = None

    @model_validator(mode="after")
    def _has_whole_coordinates(self) -> Place:
        for first, second in (("lat", "lon"), ("x", "y")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise ValueError(f"give both {first} and {second}, or neither")
        if self.lat is not None and self.x is not None:
            raise ValueError("give lat and lon, or x and y, but not both")
        return self


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Start(Place):
    """The depot that a vehicle leaves, unless its `VehicleType` has another.

    Attributes
    ----------
    id : str
        A name that no other place of the day has.
    lat, lon : float, optional
        Degrees. Give these or ``x`` and ``y``, unless the day has a ``distance_km``.
    x, y : float, optional
        Kilometres on a plane.
    name, address, notes : str, optional
        Shown to the dispatcher and the driver.
    charger : Charger, optional
        Vehicles may charge here from ``earliest`` on.
    earliest : float
        When the day begins, in hours since midnight. A vehicle may have a shift of its own.

    Raises
    ------
    ValueError
        If a value is missing, of the wrong type or out of range.
    """

    earliest: Amount


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class End(Place):
    """The depot at which a route ends, unless its `VehicleType` has another.

    Attributes
    ----------
    id : str
        A name that no other place of the day has.
    lat, lon : float, optional
        Degrees. Give these or ``x`` and ``y``, unless the day has a ``distance_km``.
    x, y : float, optional
        Kilometres on a plane.
    name, address, notes : str, optional
        Shown to the dispatcher and the driver.
    charger : Charger, optional
        Only for a `VehicleType` that starts here, as nothing is charged at the end of a route.
    latest : float
        When the day ends, in hours since midnight. A vehicle may have a shift of its own.

    Raises
    ------
    ValueError
        If a value is missing, of the wrong type or out of range.
    """

    latest: Amount


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Depot(Place):
    """A further place at which the vehicles of a `VehicleType` start or end.

    Attributes
    ----------
    id : str
        A name that no other place of the day has.
    lat, lon : float, optional
        Degrees. Give these or ``x`` and ``y``, unless the day has a ``distance_km``.
    x, y : float, optional
        Kilometres on a plane.
    name, address, notes : str, optional
        Shown to the dispatcher and the driver.
    charger : Charger, optional
        For the vehicles that start here, before they leave.

    Raises
    ------
    ValueError
        If a value is missing, of the wrong type or out of range.
    """


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Station(Place):
    """A public charger, open all day to any vehicle any number of times.

    Attributes
    ----------
    id : str
        A name that no other place of the day has.
    lat, lon : float, optional
        Degrees. Give these or ``x`` and ``y``, unless the day has a ``distance_km``.
    x, y : float, optional
        Kilometres on a plane.
    name, address, notes : str, optional
        Shown to the dispatcher and the driver.
    charger : Charger
        Must be given.

    Raises
    ------
    ValueError
        If a value is missing, of the wrong type or out of range.
    """

    @model_validator(mode="after")
    def _has_a_charger(self) -> Station:
        if self.charger is None:
            raise ValueError('a station needs a "charger"')
        return self


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Response:
    """One kind that a customer may be of. The operator does not know which.

    Attributes
    ----------
    probability : float
        Those of a customer's kinds add up to 1.
    inconvenience : sequence of (float, float)
        As for a `Customer`.

    Raises
    ------
    ValueError
        If a value is missing, of the wrong type or out of range.
    """

    probability: Probability
    inconvenience: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=1)]


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Customer(Place):
    """A delivery, and what a delay of it costs the customer.

    Offered a rate for each hour, the customer picks the delay at which the inconvenience less the
    payment is least.

    Attributes
    ----------
    id : str
        A name that no other place of the day has.
    lat, lon : float, optional
        Degrees. Give these or ``x`` and ``y``, unless the day has a ``distance_km``.
    x, y : float, optional
        Kilometres on a plane.
    name, address, notes : str, optional
        Shown to the dispatcher and the driver.
    charger : Charger, optional
        Only the vehicle that delivers here may use it, after the service.
    revenue : float
        What serving the customer earns.
    earliest : float
        The first start of service, in hours since midnight.
    latest : float, optional
        The last start of service that costs nothing. None stands for ``earliest``.
    max_delay : float
        The longest delay after that, in hours.
    inconvenience : sequence of (float, float)
        Lines ``(slope, intercept)``, whose maximum is what a delay costs the customer. At least
        one is needed if ``max_delay`` is above 0, unless there are ``responses``.
    responses : sequence of Response
        In place of ``inconvenience``, where that is not known for sure.
    service_hours : float
        How long the service takes.
    demand : float
        The load, in the unit of the fleet's ``capacity``.
    required : bool
        Whether every plan has to serve the customer.

    Raises
    ------
    ValueError
        If a value is missing, of the wrong type or out of range.

    Examples
    --------
    >>> from pyomo_bilevel_evrp import evrp
    >>> bakery = evrp.Customer(
    ...     id="bakery", x=30, y=40, revenue=25, earliest=8.5, max_delay=1, inconvenience=[(4, 0)]
    ... )
    >>> bakery.due
    8.5
    """

    revenue: Amount
    earliest: Amount
    latest: Amount | None = None
    max_delay: Amount = 0.0
    responses: tuple[Response, ...] = ()
    inconvenience: tuple[tuple[Number, Number], ...] = Field(default=(), validate_default=True)
    service_hours: Amount = 0.0
    demand: Amount = 0.0
    required: Flag = False

    @property
    def due(self) -> float:
        """The end of the window that costs nothing; a delay counts from here."""
        return self.earliest if self.latest is None else self.latest

    @property
    def kinds(self) -> tuple[Response, ...]:
        """The ``responses``, or else the one kind that the customer is known to be of."""
        lines = self.inconvenience or ((0.0, 0.0),)
        return self.responses or (Response(probability=1.0, inconvenience=lines),)

    @field_validator("responses")
    @classmethod
    def _add_up(cls, kinds: tuple[Response, ...]) -> tuple[Response, ...]:
        total = sum(kind.probability for kind in kinds)
        if kinds and abs(total - 1) > _MISSING_PROBABILITY:
            raise ValueError(f"the probabilities add up to {total:g}, and must add up to 1")
        return kinds

    @field_validator("latest")
    @classmethod
    def _follows_earliest(cls, latest: float | None, info: ValidationInfo) -> float | None:
        return follows_earliest("window", latest, info)

    @field_validator("inconvenience")
    @classmethod
    def _prices_the_delay(cls, lines: tuple, info: ValidationInfo) -> tuple:
        # Without the key, ``responses`` has a fault of its own.
        if lines and info.data.get("responses"):
            raise ValueError("give inconvenience or responses, but not both")
        if info.data.get("max_delay", 0) > 0 and not lines and info.data.get("responses") == ():
            raise ValueError("a max_delay above 0 needs at least one [slope, intercept] line")
        return lines


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Instance:
    """A day to plan. It cannot be changed; `dataclasses.replace` makes a changed copy.

    Attributes
    ----------
    name : str
        Repeated in the plan.
    value_of_time : float
        The cost of an hour of driving or charging.
    fleet : Fleet
        The vehicles.
    start : Start
        The depot that they leave.
    end : End
        The depot that they return to, which may lie at the same spot.
    customers : sequence of Customer
        The deliveries.
    stations : sequence of Station
        The public chargers.
    distance_km : matrix of float, optional
        From each of `places` to each. It need not be symmetric or keep the triangle inequality.
        None, in either matrix, is no road. By default, distances are great circles or straight
        lines between the coordinates.
    travel_hours : matrix of float, optional
        In the same order. By default, a drive takes its distance over the vehicle's speed.
    vehicle_types : sequence of VehicleType
        How the vehicles differ. They are numbered from 1, in the order of their types.
    depots : sequence of Depot
        Further places to start and end at.

    Raises
    ------
    ValueError
        With every fault found, such as a repeated id, a matrix of the wrong size, an unknown depot,
        a break outside the shift, or more than 5,000 places.

    Examples
    --------
    >>> from pyomo_bilevel_evrp import evrp
    >>> day = evrp.Instance(
    ...     name="friday",
    ...     value_of_time=1,
    ...     fleet=evrp.Fleet(
    ...         vehicles=1, battery_kwh=60, initial_kwh=50, kwh_per_km=0.2, speed_kmh=50,
    ...         vehicle_cost=80,
    ...     ),
    ...     start=evrp.Start(id="depot", x=0, y=0, earliest=8),
    ...     end=evrp.End(id="garage", x=0, y=0, latest=18),
    ...     customers=[evrp.Customer(id="bakery", x=30, y=40, revenue=25, earliest=9)],
    ... )
    >>> [place.id for place in day.places]
    ['depot', 'bakery', 'garage']
    """

    name: Text
    value_of_time: Amount
    fleet: Fleet
    start: Start
    end: End
    customers: tuple[Customer, ...]
    stations: tuple[Station, ...] = ()
    distance_km: Matrix | None = Field(default=None, repr=False)
    travel_hours: Matrix | None = Field(default=None, repr=False)
    vehicle_types: tuple[VehicleType, ...] = ()
    depots: tuple[Depot, ...] = ()

    @property
    def places(self) -> tuple[Place, ...]:
        """Every place, in the order of the matrices."""
        return (self.start, *self.customers, *self.stations, self.end, *self.depots)

    @model_validator(mode="after")
    def _is_consistent(self) -> Instance:
        day = vars(self)
        if faults := list(day_faults(day)):
            ids = {at: part["id"] for at, part in (*places_of(day), *parts(day, "vehicle_types"))}
            raise ValueError("\n".join(f"{_named(f.path, ids)}: {f.text}" for f in faults))
        return self


def _named(path: KeyPath, ids: dict[KeyPath, str]) -> str:
    """A fault's place, by the id of its part if that has one."""
    length = next((n for n in (1, 2) if path[:n] in ids), 0)
    key = ".".join(map(str, path[length:]))
    return f'"{ids[path[:length]]}", {key}' if length else key

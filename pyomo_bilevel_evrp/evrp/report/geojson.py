"""Routes and places as GeoJSON (RFC 7946), for a GIS or a web map."""

from __future__ import annotations

import json
import math
import os
from collections import defaultdict
from itertools import pairwise
from typing import Any

from ...files import write_atomically
from ..errors import InputError
from ..geometry import Shapes
from ..instance import Customer, Instance, Place, Station
from ..plan import Plan
from ..text import clock, printable
from ..timeline.visit import TimedSession, Visit, kind_of, labels_of
from .itinerary import Itinerary
from .maps.courses import ROAD_CREDIT, roads_of
from .style import vehicle_colours
from .summary import Summary

Json = dict[str, Any]


def write_geojson(
    instance: Instance, plan: Plan, path: str | os.PathLike[str], *, shapes: Shapes | None = None
) -> None:
    """Write GeoJSON, with a line for each vehicle that moves and a point for each place.

    A plan that was made again has a point for each of its positions too.

    Parameters
    ----------
    instance : Instance
        The day.
    plan : Plan
        A plan for that day.
    path : str or path-like
        The file, which is replaced in one step.
    shapes : mapping, optional
        The course of the road from one place to another, by their ids, as rows of latitude and
        longitude. A leg that has one is drawn along it, and the others are straight.

    Raises
    ------
    InputError
        If the plan names a place that the day lacks, or a place has no latitude and longitude.
    OSError
        If the file cannot be written.
    """
    require_degrees(instance, path)
    summary = Summary(instance, plan)
    visits = defaultdict(list)
    for visit in summary.visits:
        visits[visit.place.id].append(visit)
    news = _news(summary)
    colours = vehicle_colours(summary.busy)
    features = [_route(summary, route, colours[route.vehicle], shapes) for route in summary.moving]
    features += [_place(summary, p, visits[p.id], news[p.id]) for p in instance.places]
    features += [_position(visit) for visit in summary.visits if visit.position]
    collection = {"type": "FeatureCollection", "features": features}
    write_atomically(path, json.dumps(collection, allow_nan=False) + "\n")


def require_degrees(instance: Instance, path: str | os.PathLike[str]) -> None:
    for place in instance.places:
        if place.lat is None:
            raise InputError(
                f'{path}: GeoJSON needs a latitude and longitude for each place, and "'
                f'{printable(place.id)}" has none. Add them, or use the report, which needs none.'
            )


def _feature(shape: str, coordinates: list, properties: Json) -> Json:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _route(summary: Summary, route: Itinerary, colour: str, shapes: Shapes | None) -> Json:
    properties: Json = {
        "type": "route",
        "vehicle": route.vehicle,
        "customers": route.customers,
        "km": round(route.km, 3),
        "charge_kwh": round(route.charged_kwh, 3),
        "leaves": clock(route.leaves),
        "returns": clock(route.returns) if route.has_end else None,
        "stroke": colour,
    }
    if summary.outlook.is_uncertain:
        properties["chance"] = summary.outlook.chance(route.vehicle)
    if route.trouble:
        properties["trouble"] = route.trouble
    if summary.is_detailed:
        pause = route.driver_break
        properties |= {
            "vehicle_type": route.vehicle_type.id,
            "start": route.visits[0].place.id,
            "end": route.visits[-1].place.id if route.has_end else None,
            "break_at": pause and pause.visit.place.id,
            "break_starts": pause and clock(pause.begins),
            "break_ends": pause and clock(pause.ends),
            "cost": _rounded(route.cost(summary.instance.value_of_time)),
            "electricity_cost": _rounded(route.electricity_cost),
            "sessions": [_session(session) for session in route.sessions],
        }
    roads = roads_of(route, shapes)
    if any(map(len, roads)):
        properties["attribution"] = ROAD_CREDIT
    stops = [[visit.place.lon or 0.0, visit.place.lat or 0.0] for visit in route.visits]
    points = stops[:1]
    for road, stop in zip(roads, stops[1:], strict=True):
        points += [*road[:, ::-1].round(6).tolist(), stop]
    lines = _cut_at_antimeridian(points)
    if len(lines) == 1:
        return _feature("LineString", lines[0], properties)
    return _feature("MultiLineString", lines, properties)


def _session(session: TimedSession) -> Json:
    return {
        "id": session.place.id,
        "night": session.is_night,
        "starts": clock(session.begins),
        "ends": clock(session.ends),
        "kwh": round(session.kwh, 3),
        "cost": _rounded(session.cost),
    }


def _rounded(money: float) -> float:
    return round(money, 4) + 0.0


def _cut_at_antimeridian(points: list[list[float]]) -> list[list[list[float]]]:
    """Uncut, a short leg across it would be drawn the long way round the earth."""
    lines = [[points[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(points):
        if abs(next_lon - lon) > 180:
            edge = math.copysign(180, lon)
            width = next_lon + 2 * edge - lon
            crossing = lat + (next_lat - lat) * ((edge - lon) / width if width else 0)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append([next_lon, next_lat])
    return lines


def _position(visit: Visit) -> Json:
    properties = {"type": "position", "vehicle": visit.vehicle, "id": visit.place.id}
    properties |= {"time": clock(visit.stop.time), "kwh": round(visit.stop.kwh, 3)}
    return _feature(
        "Point", [visit.place.lon, visit.place.lat], properties | {"state": visit.state}
    )


def _news(summary: Summary) -> dict[str, Json]:
    """What uncertain offers, answers and replanning add to each customer."""
    news: dict[str, Json] = defaultdict(dict)
    for offer in summary.outlook.agreements:
        own = news[offer.customer.id]
        if offer.answer:
            own |= {"answer": offer.answer, "rate": offer.rate, "delay_hours": offer.delay}
            own["payment"] = offer.payment
        elif offer.customer.responses:
            own["acceptance"] = offer.acceptance
    for name in summary.plan.broken:
        news[name]["broken"] = True
    for name, vehicle in summary.plan.on_board:
        news[name]["on_board_of"] = vehicle
    for route in summary.moving:
        for visit in route.visits:
            if visit.customer and route.is_over(visit):
                news[visit.place.id]["state"] = "done"
    return news


def _place(summary: Summary, place: Place, here: list[Visit], news: Json) -> Json:
    visits = [visit for visit in here if not visit.position]
    properties: Json = {"type": kind_of(place), "id": place.id, **labels_of(place)}
    if isinstance(place, Customer):
        properties["served"] = bool(visits)
        if reason := summary.reasons.get(place.id):
            properties |= {"reason": reason.kind, "details": reason.details, "short": reason.short}
        for visit in visits:
            stop = visit.stop
            properties |= {"vehicle": visit.vehicle, "stop": visit.number, "time": clock(stop.time)}
            properties |= {"rate": stop.rate, "delay_hours": stop.delay, "payment": stop.payment}
            if summary.is_detailed:
                properties["vehicle_type"] = visit.vehicle_type
    elif isinstance(place, Station):
        properties["visits"] = len(visits)
    else:
        # A vehicle that starts and ends at one depot counts once.
        properties["visits"] = len({visit.vehicle for visit in visits})
    properties["charge_kwh"] = round(sum(visit.stop.charge_kwh for visit in here), 3)
    if summary.is_detailed:
        properties["electricity_cost"] = _rounded(sum(v.electricity_cost for v in here))
    return _feature("Point", [place.lon, place.lat], properties | news)

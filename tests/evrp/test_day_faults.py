"""Each bad value of version 2 is named with its place, from a file and from Python."""

import json
from dataclasses import replace

import pytest

from pyomo_bilevel_evrp import evrp
from tests.evrp.io.samples import STORED

FILE = STORED / "instance-v2.json"
LUNCH = {"earliest": 12, "latest": 13, "hours": 0.5}
#: What is changed, and the one fault that follows.
BAD_VALUES = [
    ({"fleet.taper": [[0.5, 10], [0.8, 30]]}, "fleet.taper: the power rises from 10 to 30 kW at"),
    ({"fleet.taper": [[0.8, 30], [0.5, 10]]}, "fleet.taper: the shares must rise, but 0.5 follows"),
    ({"fleet.taper": [[0.5, 30], [0.5, 10]]}, "fleet.taper: the shares must rise"),
    ({"fleet.taper": [[80, 30]]}, "taper[0][0]: a share of the battery is from 0 to 1, not 80; w"),
    ({"fleet.taper": [[-0.1, 30]]}, "fleet.taper[0][0]: a share of the battery is from 0 to 1"),
    ({"fleet.taper": [[0.5, 0]]}, "fleet.taper[0][1]: must be at least"),
    ({"fleet.taper": [0.5]}, "fleet.taper[0]: each step must be a pair of its own"),
    ({"fleet.taper": "fast"}, 'fleet.taper: must be a list, not "fast"'),
    ({"vehicle_types.0.taper": [[0, 1], [1, 2]]}, 'vehicle_types[0].taper ("early"): the power r'),
    ({"stations.0.charger.taper": [[0, 1], [1, 2]]}, 'stations[0].charger.taper ("fast"): the p'),
    ({"start.charger.price": []}, "start.charger.price: needs at least one [hour, price] step"),
    ({"start.charger.price": [[22, 1], [6, 2]]}, "price: the hours must rise, but 6 follows 22; "),
    ({"start.charger.price": [[6, 1], [6, 2]]}, "price: the hours must rise, but 6 follows 6."),
    ({"start.charger.price": [[6, "1"]]}, 'start.charger.price[0][1]: must be a number, not "1"'),
    ({"start.charger.price": [[6, 1, 2]]}, "start.charger.price[0]: each step must be a pair"),
    ({"start.charger.price": {"6": 1}}, "price: must be a number, or a list of [hour, price]"),
    ({"start.charger.price": "1"}, 'start.charger.price: must be a number, not "1".'),
    ({"start.charger.price": -0.1}, "not -0.1; only a price in a list may be negative"),
    ({"fleet.vehicles": 4}, "fleet.vehicles: is 4, but the vehicle_types add up to 3"),
    ({"vehicle_types.1.vehicles": "2"}, 'vehicle_types[1].vehicles ("late"): must be a whole'),
    ({"vehicle_types.1.id": "early"}, 'vehicle_types[1].id: "early" is used 2 times'),
    ({"vehicle_types.1": 7}, "vehicle_types[1]: must be an object, not 7"),
    ({"vehicle_types.1.batery_kwh": 9}, 'unknown key "batery_kwh". Did you mean "battery_kwh"?'),
    ({"vehicle_types.0.end": "yrd"}, 'vehicle_types[0].end ("early"): unknown depot "yrd". Add'),
    ({"vehicle_types.0.start": "fast"}, 'use one of "depot", "garage", "yard".'),
    ({"vehicle_types.0.start": ["yard"]}, 'vehicle_types[0].start ("early"): must be text'),
    ({"depots.1": {"id": "mill", "x": 0, "y": 0}}, 'depots[1].id: "mill" is used 2 times'),
    ({"depots.1": {"id": "far"}}, 'depots[1].lat ("far"): needs lat and lon'),
    ({"distance_km": [[0]]}, "must be 7 by 7: start, customers, stations, end, depots"),
    ({"fleet.reserve_kwh": 41}, "fleet.reserve_kwh: 41 is more than battery_kwh, 40."),
    ({"vehicle_types.0.initial_kwh": 31}, '("early"): 31 is more than battery_kwh, 30.'),
    ({"vehicle_types.1.reserve_kwh": 41}, "battery_kwh, 40, which this type takes from the fleet"),
    (
        {"vehicle_types.1.battery_kwh": 9},
        'vehicle_types[1].battery_kwh ("late"): 9 is less than the initial_kwh of 10 that this',
    ),
    ({"vehicle_types.0.latest": 5}, '[0].latest ("early"): the shift ends at 5, before it starts'),
    ({"vehicle_types.1.earliest": 19}, '[1].earliest ("late"): the shift ends at 18, before it'),
    (
        {"vehicle_types": [], "fleet.earliest": None, "fleet.latest": 7},
        "fleet.latest: the shift ends at 7, before it starts at 8; the other of these hours is",
    ),
    ({"fleet.driver_break.latest": 11}, "fleet.driver_break.latest: the window ends at 11"),
    ({"fleet.driver_break.hour": 1}, 'fleet.driver_break.hour: unknown key "hour". Did you mean'),
    (
        {"fleet.driver_break.latest": 19},
        "fleet.driver_break: the break's window, 12 to 19, is not within the shift from 9 to 18",
    ),
    (
        {"vehicle_types.0.driver_break.earliest": 5},
        'vehicle_types[0].driver_break ("early"): the break\'s window, 5 to',
    ),
    (
        {"vehicle_types": [], "fleet.earliest": 12.5},
        "fleet.driver_break: the break's window, 12 to 13, is not within the shift from 12.5",
    ),
    ({"stations.0.charger.plugged_in": -6}, 'charger.plugged_in ("fast"): is only for a depot'),
    ({"customers.0.charger.plugged_in": 0}, 'charger.plugged_in ("mill"): is only for a depot'),
    (
        {"start.charger.plugged_in": 18},
        "start.charger.plugged_in: is 18, after a shift starts here at 9. Give an earlier hour: -6",
    ),
    ({"depots.0.charger.plugged_in": 7}, 'depots[0].charger.plugged_in ("yard"): is 7, after a'),
]


def changed(changes):
    day = json.loads(FILE.read_text("utf-8"))
    for path, value in changes.items():
        *steps, last = (int(key) if key.isdigit() else key for key in path.split("."))
        part = day
        for key in steps:
            part = part[key]
        if isinstance(last, int):
            part[last : last + 1] = [value]
        else:
            part[last] = value
    return day


@pytest.fixture
def read(tmp_path):
    def read(changes, **settings):
        (tmp_path / "day.json").write_text(json.dumps(changed(changes)))
        return evrp.read_instance(tmp_path / "day.json", **settings)

    return read


@pytest.mark.parametrize(("changes", "fault"), BAD_VALUES, ids=lambda value: str(value)[:45])
def test_a_bad_value_is_named_once(read, changes, fault):
    with pytest.raises(evrp.InputError) as caught:
        read(changes)
    (found,) = caught.value.faults
    assert fault in found
    keys = {k: v for k, v in changed(changes).items() if k not in ("format", "version")}
    with pytest.raises(ValueError, match="1 validation error"):
        evrp.Instance(**keys)


def test_all_faults_come_together(read):
    changes = {
        "fleet.taper": [[0.5, 10], [0.8, 30]],
        "fleet.vehicles": 4,
        "fleet.driver_break.latest": 19,
        "vehicle_types.0.end": "yrd",
        "vehicle_types.1.battery_kwh": 9,
        "start.charger.price": [],
        "start.charger.plugged_in": 18,
    }
    with pytest.raises(evrp.InputError) as caught:
        read(changes)
    assert len(caught.value.faults) == len(changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"vehicle_types.0.driver_break": None, "vehicle_types.0.latest": 11},
        {"vehicle_types.1.driver_break": LUNCH, "fleet.driver_break.latest": 23},
        {"vehicle_types.1.earliest": 19, "vehicle_types.1.latest": 27, "fleet.driver_break": None},
        {"vehicle_types.1.start": "garage", "vehicle_types.1.end": "depot"},
        {"start.charger.plugged_in": 9},
        {"fleet.taper": [[0, 20], [0.5, 20], [1, 5]]},
        {"fleet.taper": None},
        {"fleet.initial_kwh": 0},
        {"version": 1},
    ],
    ids=lambda changes: str(changes)[:45],
)
def test_what_is_unusual_but_sound_opens(read, changes):
    read(changes)


def test_python_names_each_part_by_its_id():
    day = evrp.read_instance(FILE)
    lost = replace(day.vehicle_types[1], start="moon", battery_kwh=9)
    with pytest.raises(ValueError) as caught:
        replace(day, vehicle_types=[lost])
    for fault in ('"late", start: unknown', '"late", battery_kwh: 9', "fleet.vehicles: is 3"):
        assert fault in str(caught.value)


def test_replace_keeps_every_key():
    day = evrp.read_instance(FILE)
    parts = [day, day.fleet, *day.vehicle_types, *day.places, day.start.charger]
    assert [replace(part) for part in parts] == parts

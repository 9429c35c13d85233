import statistics
from dataclasses import replace

import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.cli.commands.solve import DEMO_DAY
from pyomo_bilevel_evrp.evrp.towns import bundled_towns


def test_a_thousand_distinct_towns_lie_in_belgium():
    towns = bundled_towns()
    assert (len({town.name for town in towns}), towns[0].name) == (1000, "Brussels")
    assert all(49.4 < town.lat < 51.6 and 2.5 < town.lon < 6.5 for town in towns)


def test_the_paper_preset_follows_the_text():
    day = evrp.generate(999, 20)
    revenues = [customer.revenue for customer in day.customers]
    assert (statistics.mean(revenues), statistics.stdev(revenues)) == pytest.approx(
        (9.1, 4.9), 0.05
    )
    assert min(revenues) == 0
    assert {(c.charger.kw, c.charger.price) for c in day.customers} == {(150, 0.299), (22, 0.129)}
    assert {c.inconvenience for c in day.customers} == {((0, 0.01), (1.5, -0.01))}
    assert all(0.5 <= customer.earliest <= 23 for customer in day.customers)
    assert (day.fleet.vehicles, day.fleet.kwh_per_km, day.fleet.speed_kmh) == (20, 0.24, 60)


def test_the_authors_preset_doubles_road_distances():
    equator = [("a", 0, 0), ("b", 0, 1), ("c", 0, 2)]
    day = evrp.generate(1, preset="authors", towns=equator, gamma=5)
    assert max(map(max, day.distance_km)) == pytest.approx(2 * 1.14 * 2 * 111.195, abs=0.01)
    assert day.start.earliest < day.customers[0].earliest < day.end.latest == 24
    assert (day.customers[0].revenue, day.customers[0].inconvenience) == (9.05, ((5, 0),))


@pytest.mark.parametrize("preset", ["paper", "authors"])
def test_only_the_seed_changes_the_draws(preset):
    def draws(**options):
        day = evrp.generate(8, preset=preset, **options)
        return [(c.id, c.earliest, c.revenue, c.charger) for c in day.customers]

    assert draws(seed=1) == draws(seed=1, gamma=5, max_delay=0.5) != draws(seed=-1)


def test_a_seed_still_gives_the_day_that_it_gave():
    stored = evrp.read_instance(DEMO_DAY)
    assert replace(evrp.generate(15, 2), name=stored.name) == stored


def test_the_papers_own_towns(shared_data):
    day = evrp.generate(999, towns=shared_data / "belgium" / "belgium-n1000-k20.vrp")
    assert (day.start.lat, day.start.lon) == (50.8427501, 4.3515499)
    assert (50.7753313, 3.2183209) in {(c.lat, c.lon) for c in day.customers}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"customers": 1000}, "from 0 to 999"),
        ({"customers": -1}, "from 0 to 999"),
        ({"customers": 5, "vehicles": 0}, "vehicles must be"),
        ({"customers": 5, "preset": "mine"}, "Unknown preset"),
        ({"customers": 5, "gamma": -1}, "gamma"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(evrp.InputError, match=message):
        evrp.generate(**options)

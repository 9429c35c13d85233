import io

import pytest
from matplotlib import pyplot

from pyomo_bilevel_evrp.evrp.report import plot_plan
from tests.evrp.report.fleet_plans import earning_fleet, mixed_fleet
from tests.evrp.report.plans import (
    awkward_day,
    in_a_row,
    labelled,
    night_shift,
    on_earth,
    unusual_days,
)


def test_the_timeline_shows_the_charging_worked_out_by_hand():
    _, timeline = plot_plan(*night_shift()).axes
    charging = timeline.collections[3]
    spans = [tuple(path.get_extents().intervalx.round(9)) for path in charging.get_paths()]
    assert spans == [(18, 18.5), (21.5, 22.25), (26.5, 26.65)]


def test_a_mixed_fleet_has_its_depots_types_and_tariffs():
    routes, timeline, home, *_ = plot_plan(*mixed_fleet()).axes
    (depots,) = (line for line in routes.lines if line.get_label() == "Depot")
    assert len(set(depots.get_xdata())) == 2
    assert timeline.get_yticklabels()[1].get_text() == "Vehicle 3 (large)"
    prices, hours, _ = home.patches[0].get_data()
    assert list(hours) == [-6, -1, 0, 1, 3, 4, 16]
    assert list(prices) == [0.3, 0.1, 0.2, 0.4, -0.05, 0.4]


def test_the_name_of_a_type_or_a_charger_is_not_read_as_mathematics():
    plot_plan(*earning_fleet(names=["$\\frac$"])).savefig(io.BytesIO(), format="png", dpi=30)


def test_names_are_not_read_as_mathematics():
    figure, picture = plot_plan(*awkward_day()), io.BytesIO()
    figure.savefig(picture, format="png", dpi=30)
    assert "$\\frac$" in [text.get_text() for text in figure.axes[0].texts]
    assert picture.getvalue().startswith(b"\x89PNG")


def test_the_map_shows_order_direction_names_and_roads():
    day, plan = in_a_row(on_earth((50, 4), (50.1, 4), (50.1, 4.2)))
    day, shapes = labelled(day, c1={"name": "$\\frac$"}), {("c2", "end"): [(50, 4.2)]}
    routes = plot_plan(day, plan, shapes=shapes).axes[0]
    texts = {text.get_text(): text for text in routes.texts}
    assert texts["1"].get_position()[0] < texts["2"].get_position()[0]
    assert not texts["$\\frac$"].get_parse_math()
    assert len(routes.collections[0].get_paths()) > 4
    assert "OpenStreetMap" in routes.get_xlabel()


@pytest.mark.ci
def test_any_day_is_drawn_and_no_figure_is_left_open():
    before = pyplot.get_fignums()
    for name, day, plan in unusual_days():
        assert plan.status in plot_plan(day, plan).get_suptitle(), name
    assert pyplot.get_fignums() == before

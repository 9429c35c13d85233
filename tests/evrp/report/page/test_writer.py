"""The overview of the report, in a browser."""

import re
from dataclasses import replace
from functools import partial

import pytest

from pyomo_bilevel_evrp import evrp
from tests.evrp.report.fleet_plans import earning_fleet, mixed_fleet
from tests.evrp.report.news_plans import replanned_day
from tests.evrp.report.plans import (
    AWKWARD_NAMES,
    awkward_day,
    in_a_row,
    large_day,
    night_shift,
    on_earth,
    unusual_days,
)

FITS_THE_WINDOW = "document.documentElement.scrollWidth <= innerWidth"


def rows(page, section):
    return [row.split("\t") for row in page.locator(f"#{section} tbody tr").all_inner_texts()]


def test_the_page_holds_costs_offers_and_the_unserved(show):
    day, plan = night_shift()
    page = show(day, plan, replace(plan, status="optimal", cost=110.801))
    assert "save at least 10.00" in page.inner_text("#saving")
    assert ["Total", "100.80", "110.80", "-10.00"] in rows(page, "costs")
    assert rows(page, "offers") == [["Cy", "23:30", "00:30 +1d", "1 h 00", "1.501", "1.50"]]
    assert rows(page, "unserved")[0] == ["Far", "20:00", "7.00"]
    assert "1 vehicle stays at the depot" in page.inner_text("#vehicles")


def box_of(page, selector, number=0):
    return page.locator(selector).nth(number).evaluate("e => e.getBoundingClientRect().toJSON()")


def tick_of(page, section, name):
    found = box_of(page, f"#{section} .axis text:text-is('{name}')")
    return found["left"] + found["width"] / 2


def test_bars_and_battery_line_up_with_the_clock(show):
    page = show(*night_shift())
    box, tick = partial(box_of, page), partial(tick_of, page, "vehicles")
    hour = tick("22:00") - tick("21:00")
    charging, delay = box("rect.charging", 1), box("rect.delay")
    assert charging["left"] == pytest.approx(tick("21:00") + hour / 2, abs=1)
    assert charging["width"] == pytest.approx(0.75 * hour, abs=1)
    assert delay["left"] == pytest.approx(tick("23:00") + hour / 2, abs=1)
    curve, full = box(".battery polygon"), box(".battery path")
    assert curve["right"] == pytest.approx(tick("03:00") + 0.15 * hour, abs=1)
    assert curve["height"] / full["height"] == pytest.approx(39 / 50, abs=0.03)


def test_the_page_holds_types_sessions_and_breaks(show):
    page = show(*mixed_fleet())
    assert page.locator("#map .depot").count() == 3
    assert rows(page, "types")[1][1:] == ["1 of 1", "1", "90.0", "36.0", "15.25", "83.25"]
    assert rows(page, "types")[-1][-1] == "132.65"
    assert page.inner_text("article[data-vehicle='3'] h3") == "Vehicle 3 large"
    page.click("#vehicles summary")
    assert rows(page, "vehicles")[:4] == [
        ["Night at home", "23:00 -1d", "00:30", "+15.0", "0.133", "2.00"],
        ["Night at home", "03:00", "04:00", "+10.0", "-0.05", "-0.50"],
        ["Charging at Ada", "11:30", "12:30", "+14.0", "0.171", "2.40"],
        ["Break at Ada", "12:15", "12:45", "", "", ""],
    ]


def test_a_timeline_has_its_own_shift_battery_and_reserve(show):
    page = show(*mixed_fleet())
    box, tick = partial(box_of, page), partial(tick_of, page, "vehicles")
    assert box(".off-shift", 0)["right"] == pytest.approx(tick("08:00"), abs=1)
    assert box(".off-shift", 1)["right"] == pytest.approx(tick("06:00"), abs=1)
    assert box("rect.break", 1)["right"] == pytest.approx(tick("12:00"), abs=1)
    full = box(".battery path")
    heights = [box(".battery polygon", k)["height"] for k in (0, 1)]
    heights.append(full["bottom"] - box(".reserve")["bottom"])
    assert [h / full["height"] for h in heights] == pytest.approx([0.8, 0.44, 0.1], abs=0.03)


@pytest.mark.parametrize("width", [1200, 360])
def test_charging_lines_up_with_the_price_and_the_clock(show, width):
    page = show(*mixed_fleet())
    page.set_viewport_size({"width": width, "height": 700})
    box, tick = partial(box_of, page), partial(tick_of, page, "charging")
    hour = (tick("06:00") - tick("02:00")) / 4
    for shape in (box(".load"), box(".bought")):
        assert shape["left"] == pytest.approx(tick("22:00") + hour, abs=1)
        assert shape["right"] == pytest.approx(tick("02:00") + 2 * hour, abs=1)
    # The prices paid run from 0.20 down to -0.05, and the tariff from 0.40.
    zero, paid = box(".zero")["top"], box(".bought")
    assert (zero - paid["top"]) / paid["height"] == pytest.approx(0.8, abs=0.03)
    assert paid["height"] / box(".price")["height"] == pytest.approx(0.25 / 0.45, abs=0.03)
    assert "03:00-04:00: -0.05 a kWh, 20.0 kWh earning 1.00" in page.text_content("#charging")


def test_many_tariffs_fold_away_and_their_names_stay_text(show):
    page = show(*earning_fleet(names=AWKWARD_NAMES))
    assert page.evaluate("window.ran") is None
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)
    assert page.locator(".chart:visible").count() == 5
    page.click("#charging summary")
    assert page.locator(".chart:visible").count() == len(AWKWARD_NAMES)


def test_on_paper_each_chart_has_its_own_clock(show):
    page = show(*mixed_fleet())
    assert page.locator(".on-paper:visible").count() == 0
    page.emulate_media(media="print")
    assert page.locator(".on-paper:visible").count() == 6


def spilling_day(noise):
    """The shift opens four hours before the first window, at a depot with a charger."""
    day, plan = in_a_row(on_earth((51.05, 3.72), (51.06, 3.84), (51.13, 3.7)), battery_kwh=90)
    first, second = day.customers
    day = replace(
        day,
        fleet=replace(day.fleet, initial_kwh=72, kwh_per_km=0.24),
        start=replace(day.start, earliest=6, charger=evrp.Charger(kw=22, price=0.2)),
        end=replace(day.end, latest=18),
        customers=[
            replace(first, earliest=10, latest=12, max_delay=0, required=True),
            replace(second, earliest=13, latest=15, max_delay=0, required=True),
        ],
    )
    times, levels = (6, 10, 13, 13.15), (72, 69.97, 66.97, 64.81)
    stops = [
        evrp.Stop(id=place.id, time=time, kwh=kwh, charge_kwh=noise if time == 6 else 0)
        for place, time, kwh in zip(day.places, times, levels, strict=True)
    ]
    return day, replace(plan, routes=[evrp.Route(stops=stops)])


@pytest.mark.parametrize("noise", [0, 1e-9, 2e-6])
def test_the_battery_curve_stays_clear_of_the_label(show, noise):
    page = show(*spilling_day(noise))
    curve, lane = box_of(page, ".battery polygon"), box_of(page, ".battery path")
    assert box_of(page, "article > div")["right"] <= lane["left"] + 0.5 <= curve["left"] + 1
    assert curve["right"] <= lane["right"] + 0.5


def test_vehicles_that_use_no_energy_show_no_battery(show):
    page = show(*in_a_row(on_earth((51, 4), (51.1, 4)), battery_kwh=1))
    assert not re.search("kWh|battery|charg", page.inner_text("body"), re.IGNORECASE)
    assert page.locator(".battery").count() == 0


def test_names_stay_text(show):
    page = show(*awkward_day())
    assert page.evaluate("window.ran") is None
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)
    assert page.title().startswith(AWKWARD_NAMES[0])
    shown = page.locator("bdi").all_text_contents()
    assert {name for name in AWKWARD_NAMES if name.isprintable()} < set(shown)
    assert all(name.isprintable() for name in shown)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate(FITS_THE_WINDOW)


@pytest.mark.ci
def test_one_of_twenty_vehicles_is_picked_out_among_1000_customers(show):
    page = show(*large_day())
    counts = [page.locator(f"#map .{kind}").count() for kind in ("route", "stop", "unserved")]
    assert counts == [20, 900, 100]
    page.click("#map button[data-vehicle='7']")
    assert page.get_attribute("#map .route:not(.faded)", "data-vehicle") == "7"
    assert page.locator("article:not(.faded)").count() == 1
    page.click("#map button[data-vehicle='7']")
    assert page.locator(".faded").count() == 0


def test_zooming_spreads_the_places_and_keeps_the_scale_true(show):
    page = show(*night_shift())

    def measure():
        pins = page.locator("#map .stop")
        left, right = (pins.nth(k).evaluate("e => e.getScreenCTM().e") for k in (0, 2))
        return right - left, box_of(page, "#map .stop circle")["width"], left

    apart, size, _ = measure()
    assert page.text_content("#map .scale") == "100 km"
    page.locator("#map .stop circle").first.dblclick()
    *zoomed, left = measure()
    assert zoomed == pytest.approx([2 * apart, size], abs=0.5)
    assert page.text_content("#map .scale") == "50 km"
    page.drag_and_drop(
        "#map .map",
        "#map .map",
        source_position={"x": 50, "y": 50},
        target_position={"x": 100, "y": 50},
    )
    assert measure()[2] == pytest.approx(left + 50, abs=1)


@pytest.mark.ci
def test_any_day_fits_a_narrow_window(show):
    for name, day, plan in unusual_days():
        page = show(day, plan)
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate(FITS_THE_WINDOW), name
        assert page.inner_text(".status") == plan.status, name
        assert not re.search(r"\b(nan|inf)\b|>None<|https?:", page.content()), name


def test_a_replanned_day_opens_with_the_news_and_tells_the_past_apart(show):
    page = show(*replanned_day())
    assert page.locator("main > section").first.get_attribute("id") == "broken"
    assert page.locator("#broken b").all_inner_texts() == ["c", "d"]
    assert "=z <i>is cancelled</i>" in page.inner_text("#changes")
    now = box_of(page, "#vehicles line.now")
    assert now["left"] == pytest.approx(tick_of(page, "vehicles", "10:00"), abs=1.5)
    assert page.locator("#map .position").count() == 7
    assert page.locator("#map .stop.past").count() == 1
    assert page.locator("#sheet-1 tr.past").count() == 2
    assert "Do not deliver: c." in page.inner_text("#sheet-2")
    assert page.evaluate(FITS_THE_WINDOW)

import math
import statistics
from dataclasses import replace

import pandas as pd
import pytest

from pyomo_bilevel_evrp import evrp
from tests.evrp.study.helpers import local_cluster

from .helpers import UNCERTAIN, shares, simulated, with_customers, work_here


@pytest.fixture
def here(monkeypatch):
    work_here(monkeypatch)


def kinds(*slopes):
    return [evrp.Response(probability=1 / len(slopes), inconvenience=each) for each in slopes]


def test_the_uncertain_day_by_hand(here):
    table = simulated(UNCERTAIN, [1, 0.5, 0.8], 2000)
    cheap, middle, dear = (shares(UNCERTAIN, 2000)[kind,] for kind in range(3))
    assert (cheap, middle, dear) == pytest.approx((0.5, 0.3, 0.2), abs=0.03)
    assert list(table.policy) == ["no incentives", *["offers"] * 3, "full knowledge"]
    assert list(table.confidence[1:4]) == [0.5, 0.8, 1]
    assert list(table.planned_cost[:4]) == pytest.approx([0, -24.5, -21.1, 0])
    # At the rate 6 the cheap kind takes the whole hour. Certainty would cost 36, and is not bought.
    known = -24 * cheap - 22 * middle - 5 * dear
    costs = [0, -24 * cheap, -19 * cheap - 22 * middle, 0, known]
    assert list(table.cost) == pytest.approx(costs)
    assert list(-table.saving) == pytest.approx(costs)
    assert list(table.surviving_percent) == pytest.approx([100 * cost / known for cost in costs])
    assert list(table.dropped) == pytest.approx([0, middle + dear, dear, 0, 0])
    assert list(table.expected_payments[:4]) == pytest.approx([0, 0.5, 3.9, 0])
    assert list(table.payments[:4]) == pytest.approx([0, cheap, 6 * cheap + 3 * middle, 0])
    assert table.cost_ci[1] == pytest.approx(1.96 * 24 * (cheap * (1 - cheap) / 2000) ** 0.5, 1e-3)
    # Two kinds say the same no at 0.5, and a yes to just what was asked needs no solve.
    assert list(table.solves) == [1, 2, 3, 1, 3]
    assert not table[["broken", "without_plan", "not_proven", "note"]].any(axis=None)


def test_the_interval_of_the_share_is_as_wide_as_its_spread_over_seeds(monkeypatch):
    solved = {}
    work_here(monkeypatch, lambda t: solved.get(t.key) or solved.setdefault(t.key, t.perform()))
    rows = [simulated(UNCERTAIN, 0.8, 100, seed).iloc[1] for seed in range(40)]
    spread = statistics.stdev(row.surviving_percent for row in rows)
    assert statistics.mean(r.surviving_percent_ci for r in rows) == pytest.approx(2 * spread, 0.25)
    assert sum(abs(r.surviving_percent - 1610 / 19.6) < r.surviving_percent_ci for r in rows) >= 35


def test_after_a_no_the_next_customer_is_asked(here):
    # They lie too far apart for one van to serve both.
    day = with_customers({}, {"id": "b", "x": -30, "y": -40, "revenue": 20})
    row = simulated(day, 0.5, 50).iloc[1]
    drawn = shares(day, 50)
    first = sum(share for (a, _), share in drawn.items() if a == 0)
    second = sum(share for (a, b), share in drawn.items() if a and b == 0)
    assert (row.cost, row.payments) == pytest.approx((-24 * first - 19 * second, first))
    assert (row.dropped, row.solves) == (pytest.approx(1 - first), 3)


def test_a_required_customer_who_is_not_served_is_no_saving(here):
    # b is reached a quarter of an hour late, and then a a whole hour. After a no, b earns more.
    required = {"required": True, "earliest": 9, "latest": 9}
    rich = {"id": "b", "x": -15, "y": -20, "earliest": 8.25, "latest": 8.25, "revenue": 90}
    day = with_customers(required, rich | {"responses": (), "inconvenience": [(2, 0)]})
    table = simulated(day, [0.5, 1], 20)
    declined = 1 - shares(day, 20)[0, 0]
    assert list(table.broken[1:3]) == pytest.approx([declined, 0])
    assert list(table.cost[:3]) == pytest.approx([-25, -112.5 + 23 * declined, -74.5])
    assert list(table.saving[:3]) == pytest.approx([0, math.nan, 49.5], nan_ok=True)
    assert math.isnan(table.surviving_percent[1])
    assert "required customer is not served" in table.note[1]


def test_a_day_that_needs_a_delay_has_no_saving(here):
    table = simulated(with_customers({"required": True}), 1, 20)
    assert table.note[0].startswith("There is no plan.")
    assert table.planned_cost[1] == pytest.approx(11)
    assert list(table.without_plan) == [20, 0, 0]
    assert table.saving.isna().all()


def test_a_broken_agreement_is_paid_and_counted(here):
    # Who waits for 6 minutes at the rate 2 has accepted, though the van needs 30.
    day = with_customers({"responses": kinds([(2, 0)], [(1, 0), (9, -0.8)])})
    row, short = simulated(day, 0.5, 20).iloc[1], shares(day, 20)[1,]
    assert (row.broken, row.dropped) == pytest.approx((short, 0))
    assert row.saving == pytest.approx(24 * (1 - short) - 0.2 * short)
    assert "a customer who accepted is not served" in row.note


def test_a_failed_solve_leaves_no_mean(monkeypatch):
    def perform(task):
        fails = task.key.policy.confidence == 0.5 and task.key.known
        return task.failed("It\nbroke.") if fails else task.perform()

    work_here(monkeypatch, perform)
    table = simulated(UNCERTAIN, [0.5, 0.8], 20)
    assert list(table.cost.isna()) == list(table.saving.isna()) == [False, True, False, False]
    assert table.without_plan[1] == round(20 * (1 - shares(UNCERTAIN, 20)[0,]))
    assert table.note[1].endswith("there is no mean. It broke.")
    assert list(table.not_proven) == [0, 1, 0, 0]


def test_ctrl_c_returns_the_first_draws(monkeypatch, caplog):
    day, performed = with_customers({}, {"id": "b", "x": -30, "y": -40, "revenue": 20}), []

    def perform(task):
        performed.append(task)
        if len(performed) == 8:
            raise KeyboardInterrupt
        return task.perform()

    work_here(monkeypatch, perform)
    stopped = simulated(day, 0.5, 50)
    assert f"the first {stopped.draws[0]} of 50" in caplog.text
    assert list(stopped.cost) == list(simulated(day, 0.5, stopped.draws[0]).cost)


def test_a_day_without_responses_gets_a_notice(here, caplog):
    table = simulated(with_customers({"responses": (), "inconvenience": [(2, 0)]}), 0.8)
    assert (list(table.cost), list(table.solves)) == (pytest.approx([0, -24, -24]), [1, 1, 1])
    assert "No customer's cost of delay is uncertain" in caplog.text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"confidence": [0.5, 80]}, "Write 80% as 0.8"),
        ({"confidence": math.nan}, "above 0"),
        ({"confidence": []}, "one confidence or several"),
        ({"confidence": "0.8"}, "one confidence or several"),
        ({"draws": 0}, "whole number"),
        ({"draws": 2.5}, "whole number"),
        ({"jobs": 0}, "whole number"),
        ({"time_limit": 0}, "above 0"),
        ({"tie_margin": -1}, "tie margin"),
    ],
)
def test_a_bad_option_is_refused(here, options, words):
    with pytest.raises(evrp.InputError, match=words):
        simulated(UNCERTAIN, **options)


def two_who_may_wait():
    spread = kinds([(1, 0)], [(0, 0), (3, -0.6)], [(8, 0)])
    return with_customers({}, {"id": "b", "x": 40, "responses": spread})


@pytest.mark.ci
def test_simulated_payments_agree_with_the_expected_ones(here):
    offers = simulated(two_who_may_wait(), [0.3, 0.6], 3000)[1:-1]
    assert (offers.payments_ci < 0.05 * offers.expected_payments).all()
    assert (abs(offers.payments - offers.expected_payments) < 1.5 * offers.payments_ci).all()


@pytest.mark.ci
def test_the_workers_have_no_say_in_the_result(monkeypatch):
    pytest.importorskip("distributed")
    arguments = replace(two_who_may_wait(), value_of_time=1), [0.3, 0.6], 12
    in_processes = simulated(*arguments, jobs=2)
    with local_cluster(n_workers=1, threads_per_worker=2, processes=False) as cluster:
        on_dask = simulated(*arguments, scheduler=cluster.scheduler_address)
    work_here(monkeypatch)
    for table in (in_processes, on_dask):
        pd.testing.assert_frame_equal(table, simulated(*arguments, jobs=1))

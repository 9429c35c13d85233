"""The menu against brute force, which tries each rate and each set of kinds that accept."""

import math
import random
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.lower_bound.envelopes import hull, pieces, staircase
from pyomo_bilevel_evrp.evrp.problem.offers import cheapest_offer, curves, offers_for, ties
from tests.evrp.days import INCONVENIENCES, best_delays
from tests.evrp.fleet_days import random_kinds
from tests.evrp.problem.tours import seeds

CONFIDENCES = (0.1, 1 / 3, 0.5, 0.75, 0.9, 1)


def customer(*kinds, max_delay=2):
    responses = [evrp.Response(probability=p, inconvenience=lines) for p, lines in kinds]
    return evrp.Customer(id="a", revenue=0, earliest=0, max_delay=max_delay, responses=responses)


def random_customer(seed):
    """Every other one has many kinds that share a slope, each after a free delay of its own."""
    rng = random.Random(seed)
    if seed % 2:
        return replace(customer((1, [(0, 0)])), responses=random_kinds(rng))
    weights = [rng.randint(1, 9) for _ in range(6)]
    lines = ([(0, 0), (3, -0.3 * rng.randint(0, 9)), (5, -rng.randint(4, 8))] for _ in weights)
    return customer(*((w / sum(weights), each) for w, each in zip(weights, lines, strict=True)))


def ranges_at(who, rate):
    alone = (replace(who, responses=(), inconvenience=k.inconvenience) for k in who.responses)
    return [best_delays(each, rate) for each in alone]


def least_payments(who, delays, confidence, margin):
    chances = [kind.probability for kind in who.responses]
    slopes = {a for kind in who.responses if kind.probability for a, _ in kind.inconvenience}
    rates = {slope + margin + extra for slope in slopes for extra in (0, 0.01)}
    best = dict.fromkeys(delays, math.inf)
    for rate in {0} | {
        q for q in rates if q > 0 and all(abs(q - a) > margin - 1e-9 for a in slopes)
    }:
        ranges = [(low, low if margin else high) for low, high in ranges_at(who, rate)]
        for delay in delays:
            for picks in product(*({low, min(max(low, delay), high)} for low, high in ranges)):
                if np.dot(chances, np.array(picks) >= delay - 1e-9) >= confidence - 1e-9:
                    best[delay] = min(best[delay], rate * np.dot(chances, picks))
    return best


@pytest.mark.parametrize("seed", seeds(12, 48))
def test_each_delay_costs_what_brute_force_finds(seed):
    who, rng = random_customer(seed), random.Random(-seed)
    confidence, margin = rng.choice(CONFIDENCES), rng.choice([0, 0, 0, 0.1, 1.5])
    menu, chances = offers_for(who, margin, confidence), [k.probability for k in who.responses]
    ends = [offer.most + step for offer in menu for step in (-1e-4, 0, 1e-4)]
    delays = [max(delay, 0) for delay in (*ends, *np.linspace(0, 2, 11))]
    for delay, least in least_payments(who, delays, confidence, margin).items():
        assert (delay <= menu[-1].most + 1e-9) == (least < math.inf)
        if least < math.inf:
            offer = cheapest_offer(menu, delay)
            picks = np.array(offer.picks(offer.delay(delay)))
            low, high = np.array(ranges_at(who, offer.rate)).T
            assert (low - 1e-9 <= picks).all() and (picks <= high + 1e-9).all()
            assert np.dot(chances, picks >= offer.delay(delay) - 1e-9) >= confidence - 1e-9
            assert offer.payment(delay) == pytest.approx(least, abs=1e-8)
            assert offer.rate * np.dot(chances, picks) == pytest.approx(least, abs=1e-8)
            below = [np.interp(delay, *curve) for curve in (hull(menu), staircase(menu))]
            below.append(
                min(np.interp(delay, *c) for c in pieces(menu) if delay <= c[0, -1] + 1e-9)
            )
            assert max(below) <= least + 1e-8
    assert all(a.most < b.most and a.rate <= b.rate and b.rate > 0 for a, b in pairwise(menu))


def test_the_cheapest_kind_to_ask_changes_with_the_delay():
    """Either kind will do. The likelier has half an hour anyway, so it is cheaper at first."""
    who = customer((0.4, [(3, 0)]), (0.6, [(0, 0), (3, -1.5)]))
    free, first, second = offers_for(who, confidence=0.4)
    assert (free.most, first.most, second.most) == pytest.approx((0.5, 1.5, 2))
    assert np.allclose([first.picks(1), second.picks(2)], [(0, 1), (2, 0.5)])


@pytest.mark.parametrize("margin", [0, 0.1])
@pytest.mark.parametrize("lines", INCONVENIENCES)
def test_a_sure_kind_has_the_menu_of_a_known_customer(lines, margin):
    known = replace(customer((1, lines)), responses=(), inconvenience=lines)

    def terms(who):
        return [(*offer[:3], offer.payment(offer.most)) for offer in offers_for(who, margin, 0.3)]

    assert terms(customer((1, lines))) == terms(known)
    assert np.allclose(terms(customer((0, [(2.55, 0)]), (1, lines))), terms(known))


def test_rounded_thirds_meet_a_confidence_of_1_and_some_kind_always_accepts():
    who = customer(*((0.333333, [(slope, 0)]) for slope in (1, 2, 3)))
    rates = [[offer.rate for offer in offers_for(who, 0, p)] for p in (1, 2 / 3, 1 / 3, 1e-12)]
    assert rates == [[0, 3], [0, 2], [0, 1], [0, 1]]
    assert offers_for(who, 0, 1e-12)[-1].picks(1) == (1, 0, 0)


def test_slopes_that_differ_by_rounding_tie_together():
    offer = offers_for(customer((0.5, [(0.3, 0)]), (0.5, [(0.1 + 0.2, 0)])))[-1]
    assert offer.picks(1) == (1, 1)


def test_a_hundred_equal_kinds_are_counted_and_not_enumerated():
    _, offer = offers_for(customer(*[(0.01, [(4, 0)])] * 100), confidence=0.555)
    assert sum(offer.picks(1)) == 56


def test_a_knapsack_too_large_is_refused_with_a_remedy(monkeypatch):
    monkeypatch.setattr(ties, "_MOST_SUMS", 50)
    who = customer(*((2**k / 255, [(4, 0)]) for k in range(8)))
    with pytest.raises(evrp.InputError, match=r'responses of "a" share a slope.*Round their'):
        offers_for(who, confidence=0.5)


def test_kinds_of_one_shape_share_a_curve():
    curves.steps.cache_clear()
    for k in range(1, 20):
        kinked = [(0, 0.01), (1 + k / 100, -0.01)]
        offers_for(customer((0.5, [(k, 1)]), (0.5, kinked), max_delay=1.5 + k / 100))
    assert curves.steps.cache_info().misses == 2


def test_a_wall_beside_a_gentle_slope_keeps_both_steps():
    who = customer((0.5, [(0.01, 0), (1e6, -1e6)]), (0.5, [(0.005, 0)]))
    assert np.allclose([o[:3] for o in offers_for(who)], [(0, 0, 0), (0.01, 0, 1), (1e6, 1, 2)])

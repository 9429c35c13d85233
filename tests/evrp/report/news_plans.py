"""Plans with uncertain offers, and one that was made again, worked out by hand."""

from dataclasses import replace

from pyomo_bilevel_evrp import evrp
from tests.evrp import test_checker_news as news
from tests.evrp.report.plans import in_a_row


def replanned_day(**changes):
    """The checker's day with all the news, as of 10:00.

    Van 1 has served a, and is reported on its way to b, who has accepted. Van 2 has broken down
    with the load of c. Van 3 turns round at d, who is owed 1. Van 5 is in overtime. Van 4 has
    charged and stays, van 6 charges and goes to its end, and van 7 is out of service at home.
    """
    told = [
        evrp.Change(kind="retimed", id="b", text='"b" moves to 11:18.'),
        evrp.Change(kind="broken", id="c", text='"c" cannot be served.'),
        evrp.Change(kind="cancelled", id="=z", text="=z <i>is cancelled</i>\x1b."),
    ]
    return news.DAY, replace(news.PLAN, **{"changes": told} | changes)


def doubtful_day():
    """Each of three is late by as many hours as its number. Van 1 has c1 and c3, and van 2 c2.

    At a rate of 2, three in five wait just so long and the others not at all. c2 is known.
    """
    day, plan = in_a_row([{"x": 60 * k, "y": 0} for k in range(4)], vehicles=2)
    kinds = [
        evrp.Response(probability=0.6, inconvenience=[(2, 0)]),
        evrp.Response(probability=0.4, inconvenience=[(9, 0)]),
    ]

    def offered(stop):
        if stop.id not in ("c1", "c3"):
            return stop
        return replace(stop, picks=(stop.delay, 0), acceptance=0.6, payment=0.6 * stop.payment)

    customers = [
        c if c.id == "c2" else replace(c, inconvenience=(), responses=kinds) for c in day.customers
    ]
    day = replace(day, customers=customers)
    plan = replace(
        plan,
        routes=[replace(route, stops=[*map(offered, route.stops)]) for route in plan.routes],
        costs=replace(plan.costs, incentives=8.8),
        cost=plan.cost - 3.2,
        confidence=0.5,
    )
    evrp.check(day, plan)
    return day, plan

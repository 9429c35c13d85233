"""Days whose simulation can be worked out by hand, and workers that need no process."""

from collections import Counter
from dataclasses import replace
from itertools import islice

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.study.simulation import running
from pyomo_bilevel_evrp.evrp.study.simulation.draws import drawn_kinds
from tests.evrp.days import CASES

#: One customer, who earns 25 and is reached half an hour late. An hour of delay costs it 2, 6 or
#: 40, with the probabilities 0.5, 0.3 and 0.2.
UNCERTAIN = evrp.read_instance(CASES.parent / "fleets" / "uncertain-half.json")


def with_customers(*changes):
    (customer,) = UNCERTAIN.customers
    return replace(UNCERTAIN, customers=[replace(customer, **each) for each in changes])


def shares(day, draws, seed=0):
    """How often each combination of kinds is drawn."""
    drawn = Counter(islice(drawn_kinds(day, seed), draws))
    return Counter({kinds: times / draws for kinds, times in drawn.items()})


def work_here(monkeypatch, perform=lambda task: task.perform()):
    def workers(tasks, jobs, more):
        yield from map(perform, tasks)
        while task := next(more(), None):
            yield perform(task)

    monkeypatch.setattr(running, "solve_in_processes", workers)


def simulated(day, *arguments, **options):
    return evrp.simulate(day, *arguments, **{"method": "compact", "progress": False} | options)

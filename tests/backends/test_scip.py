from concurrent.futures import ThreadPoolExecutor

import pyscipopt
import pytest

from pyomo_bilevel_evrp import backends
from pyomo_bilevel_evrp.backends import scip


def test_numbers_that_scip_rejects_are_a_silent_breakdown(capfd):
    builder = backends.Builder()
    builder.row({builder.column(cost=1): 1e25}, 1)
    with pytest.raises(backends.SolverBreakdown):
        backends.solve(builder.program(), backends.Settings("scip"))
    assert capfd.readouterr() == ("", "")


def test_the_errors_of_somebody_elses_model_are_still_printed(capfd):
    def fail():
        with pytest.raises(KeyError):
            pyscipopt.Model().setIntParam("no/such/parameter", 1)
        return capfd.readouterr().err

    with ThreadPoolExecutor(1) as other, scip.guarded():
        assert "no/such/parameter" in other.submit(fail).result()
        assert fail() == ""
    assert "no/such/parameter" in fail()


@pytest.mark.parametrize(
    ("error", "kind"),
    [
        (MemoryError("SCIP: insufficient memory error!"), backends.SolverError),
        (ZeroDivisionError(), ZeroDivisionError),
    ],
)
def test_other_failures_are_no_breakdown(error, kind):
    with pytest.raises(kind) as raised, scip.guarded():
        raise error
    assert raised.type is kind

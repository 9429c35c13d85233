"""If one of these fails after an upgrade of Pyomo, mend bilevel/model/pyomo_compat.py."""

import ast
import importlib
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.core.base.block import BlockData
from pyomo.mpec import Complementarity, complements
from pyomo.opt import SolverResults

import pyomo_bilevel_evrp
from pyomo_bilevel_evrp import BilevelError, Follower
from pyomo_bilevel_evrp.bilevel.follower import FollowerData
from pyomo_bilevel_evrp.bilevel.model import pyomo_compat as compat
from tests.bilevel import cases


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (BlockData, "_component_data_itervalues"),
        (pyo.Block, "_ComponentDataClass"),
        (pyo.Transformation, "_apply_to"),
    ],
)
def test_what_is_overridden_exists(owner, name):
    assert hasattr(owner, name), f"Pyomo no longer has {owner.__name__}.{name}"


@pytest.mark.parametrize("package", compat._SOLVER_PACKAGES + compat._DECOMPOSERS)
def test_the_packages_of_solvers_exist(package):
    assert importlib.util.find_spec(package), f"Pyomo has moved {package}"


@pytest.mark.parametrize("reader", ["highs", "appsi_highs", "gurobi_direct", "lp", "nl", "mps"])
def test_every_kind_of_reader_meets_the_guard(reader, tmp_path):
    m = cases.build("lp_bard_falk_1982")
    with pytest.raises(BilevelError, match="has not been transformed"):
        if reader in ("lp", "nl", "mps"):
            m.write(str(tmp_path / f"model.{reader}"))
        else:
            pyo.SolverFactory(reader).solve(m)


def test_members_have_our_class_and_a_scalar_is_its_own():
    m = pyo.ConcreteModel()
    m.many, m.one = Follower([1]), Follower()
    assert type(m.many[1]) is FollowerData
    assert (m.one[None], m.one.index(), m.one.name) == (m.one, None, "one")


def test_components_are_listed_as_pyomo_lists_them():
    m = pyo.ConcreteModel()
    m.x, m.gone, m.part, m.y = pyo.Var(), pyo.Var(), pyo.Block(), pyo.Var()
    m.del_component(m.gone)
    m.part.deactivate()
    assert [each.name for each in compat.components_on(m)] == list(m.component_map())
    m.many = pyo.Var([2, 1])
    assert [each.name for each in compat.members_of(m.many)] == ["many[2]", "many[1]"]
    assert [each.name for each in compat.members_of(m.part)] == ["part"]


def test_private_data_can_be_read_without_making_it():
    m = pyo.ConcreteModel()
    assert compat.private_data_if_any(m, "tests") is None
    m.private_data("tests")["key"] = 1
    assert compat.private_data_if_any(m, "tests") == {"key": 1}


def test_a_condition_gives_its_arguments_as_they_were_written():
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    first, second = m.x >= 0, m.x <= 2
    m.pair = Complementarity(expr=complements(first, second))
    assert list(map(id, compat.complementarity_arguments(m.pair))) == [id(first), id(second)]


def test_results_are_loaded_through_their_symbol_map():
    m, results, symbols = pyo.ConcreteModel(), SolverResults(), pyo.SymbolMap()
    m.x = pyo.Var()
    symbols.addSymbol(m.x, "alias")
    results.solution.add().variable["alias"] = {"Value": 4}
    compat.attach_symbol_map(results, symbols)
    m.solutions.load_from(results)
    assert m.x.value == 4


def test_no_other_module_uses_a_private_name_that_we_do_not_define():
    """Numba's are in a module of their own. Python's named tuples and argparse are stable."""
    trees = {
        path: list(ast.walk(ast.parse(path.read_text("utf-8"))))
        for path in Path(pyomo_bilevel_evrp.__file__).parent.rglob("*.py")
        if not path.stem.endswith("_compat")
    }
    nodes = [node for tree in trees.values() for node in tree]
    ours = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    ours -= {name for base in (pyo.Block, BlockData, pyo.Transformation) for name in dir(base)}
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    ours |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    ours |= {node.id for node in nodes if isinstance(node, ast.Name)}
    ours |= {"_replace", "_asdict", "_fields", "_exit", "_SubParsersAction", "_ArgumentGroup"}
    private = {n.attr for n in attributes if n.attr[0] == "_" and not n.attr.endswith("__")}
    assert private <= ours

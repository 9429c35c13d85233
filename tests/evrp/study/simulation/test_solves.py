from pyomo_bilevel_evrp.evrp.study.simulation.solves import Key, Policy, Solve, Solved, Solves


def test_a_shared_solve_is_done_once_and_as_soon_as_its_first_chain_needs_it():
    def chain(names):
        for name in names:
            yield Solve(Key(Policy(name)), None, {})

    def workers(tasks, more):
        while task := next(more(), None):
            order.append(task.key.policy.name)
            yield Solved(task.key, None)

    order = []
    assert list(Solves([chain("ac"), chain("b"), chain("c")]).run([], workers)) == [0, 2, 1]
    assert order == ["a", "c", "b"]

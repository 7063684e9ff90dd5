"""The embedded solver on problems that have nothing to do with economies."""

import numpy as np
import pytest

from geicheck._mcp.algebra import Table, Variables, log_amount
from geicheck._mcp.numerics import Problem, Task, ipopt, newton
from geicheck._mcp.numerics.linear import solve_linear
from geicheck._mcp.numerics.problem import Entries


class Numbered:
    def of(self, mask):
        return (((place,), place) for place in np.flatnonzero(mask).tolist())


def task_of(functions, size, free=(), unknown=None, **options):
    names = [f"x{i}" for i in range(size)]
    kinds = ["free" if i in free else "non-negative" for i in range(size)]
    variables = Variables(
        Table(n, f"of_{n}", np.ones(1, bool), Numbered(), k) for n, k in zip(names, kinds, strict=True)
    )

    def conditions(x):
        values = functions(*(getattr(x, name) for name in names))
        return {name: lambda value=value: value for name, value in zip(names, values, strict=True)}

    return Task(Problem(variables, conditions, variables.paired if unknown is None else unknown), 1e-12, **options)


def last(task, start, solver=newton.iterate):
    with np.errstate(all="ignore"):
        return list(solver(task, np.array(start, float)))[-1]


def kojima_shindo(a, b, c, d):
    return [
        3 * a * a + 2 * a * b + 2 * b * b + c + 3 * d - 6,
        2 * a * a + a + b * b + 10 * c + 2 * d - 2,
        3 * a * a + a * b + 2 * b * b + 2 * c + 9 * d - 9,
        a * a + 3 * b * b + 2 * c + 3 * d - 3,
    ]


@pytest.mark.parametrize("start", [[1, 1, 1, 1], [1, 0, 1, 0], [2, 0.1, 0.1, 1], [10, 10, 10, 10]])
def test_kojima_and_shindos_problem_ends_at_one_of_its_two_solutions(start):
    step = last(task_of(kojima_shindo, 4), start)
    assert min(np.abs(step.x - solution).max() for solution in ([1, 0, 3, 0], [6**0.5 / 2, 0, 0, 0.5])) < 1e-10


@pytest.mark.parametrize("solver", [newton.iterate, ipopt.iterate])
def test_a_linear_programme_and_its_dual(solver):
    # Maximise 3a + 5b subject to a ≤ 4, 2b ≤ 12 and 3a + 2b ≤ 18.
    task = task_of(lambda a, b, u, v, w: [u + 3 * w - 3, 2 * v + 2 * w - 5, 4 - a, 12 - 2 * b, 18 - 3 * a - 2 * b], 5)
    np.testing.assert_allclose(last(task, np.ones(5), solver).x, [2, 6, 0, 1.5, 1], atol=1e-11)


def test_murtys_problem_takes_few_steps_though_pivoting_takes_exponentially_many():
    size = 30
    task = task_of(lambda *x: [x[i] + 2 * sum(x[i + 1 :]) - 1 for i in range(size)], size)
    steps = list(newton.iterate(task, np.zeros(size)))
    np.testing.assert_allclose(steps[-1].x, np.eye(size)[-1], atol=1e-11)
    assert len(steps) < size


def test_a_pair_with_both_sides_zero_ends_on_the_corner():
    assert last(task_of(lambda a, b: [a + b - 1, b - 1], 2, free=[1]), [3, 3]).x == pytest.approx([0, 1], abs=1e-12)


def test_solutions_that_are_not_isolated():
    step = last(task_of(lambda a, b: [a + b - 2, a + b - 2], 2), [5, 1])
    assert step.x.sum() == pytest.approx(2, abs=1e-12)


def test_a_tiny_amount_with_a_steep_function_is_not_taken_for_a_corner():
    assert last(task_of(lambda a: [log_amount(a) + 16], 1), [1]).x[0] == pytest.approx(np.exp(-16), rel=1e-9)


def test_a_problem_without_a_solution_ends_and_says_so():
    assert last(task_of(lambda a: [-1 - a * a], 1), [1]).error >= 1


def test_a_variable_that_does_not_move_keeps_its_value_and_loses_its_condition():
    task = task_of(lambda a, b: [a - 2 * b, b - 1], 2, unknown=np.array([True, False]))
    assert last(task, [1, 3]).x == pytest.approx([6, 3])


def test_deflation_leads_from_the_same_start_to_the_other_root():
    def parabola(**options):
        return task_of(lambda a: [(a - 1) * (a - 3)], 1, free=[0], **options)

    assert last(parabola(), [1.4]).x == pytest.approx([1])
    assert last(parabola(log_deflation=lambda x: np.log1p(1 / (x[0] - 1) ** 2)), [1.4]).x == pytest.approx([3])


@pytest.mark.parametrize(
    ("blocks", "size", "singular"),
    [(2, 5, False), (2, 150, False), (30, 12, False), (30, 12, True)],
    ids=["dense", "large blocks", "many blocks", "a singular block"],
)
def test_every_route_solves_the_linear_system(blocks, size, singular):
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.repeat(np.arange(-1, blocks), size))
    allowed = (labels[:, None] == labels) | (labels[:, None] < 0) | (labels < 0)
    matrix = rng.normal(size=allowed.shape) * allowed
    matrix[np.ix_(labels == 0, labels == 0)] *= not singular
    rows, columns = np.nonzero(matrix)
    halves = Entries(np.tile(matrix[rows, columns] / 2, 2), np.tile(rows, 2), np.tile(columns, 2))
    right = rng.normal(size=len(labels))
    with np.errstate(all="ignore"):
        solution = solve_linear(halves, right, (labels < 0).astype(int))
    np.testing.assert_allclose(matrix @ solution, right, atol=1e-9)

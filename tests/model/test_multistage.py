import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import eye_array
from support.recourse import peer_optimum
from support.trees import dense_arrays, random_tree

import blockip
from blockip import InputError, MultistageProblem, Problem, Scenarios
from blockip.model.extensive import assembled
from blockip.structure.tree_cuts import cheapest_cut

ROOT = Problem([1.0])


def stage(*demands, **options):
    return Scenarios([2], [[1]], [[1]], [[d] for d in demands], np.inf, **options)


@pytest.mark.parametrize("seed", range(40))
def test_every_cut_is_the_tree_written_out_node_by_node(seed):
    problem, expected = random_tree(seed)
    for cut in range(1, len(problem.stages) + 1):
        arrow, layout = problem.arrowhead(cut)
        assert sum(family.count for family in arrow.families) == len(problem.stages[cut - 1])
        found = dense_arrays(assembled(arrow, layout, problem.sign))
        for name, values in expected.items():
            assert_allclose(found[name], values, rtol=1e-14, atol=1e-15, err_msg=name)


@pytest.mark.parametrize("seed", range(20))
def test_random_trees_are_solved(seed):
    problem, data = random_tree(seed)
    result = blockip.solve(problem, threads=1)
    assert result.status == "optimal"
    gradient = data["c"] + data["Q"] @ result.x
    assert_allclose(gradient, data["A"].T @ result.row_duals + result.bound_duals, atol=1e-6)
    assert result.objective == pytest.approx(peer_optimum(problem.extensive_form()), 1e-6)


def test_separable_terms_and_the_warning_on_probabilities():
    def square(x, columns):
        return (x - columns) ** 2, 2 * (x - columns), np.full(x.size, 2.0)

    idle = Scenarios([0], [[1]], [[1]], -np.inf, 100, probabilities=[0.5, 0.25])
    problem = MultistageProblem.independent(Problem([0]), [idle, idle], separable=square)
    with pytest.warns(UserWarning, match="sum to 0.5625"):
        result = blockip.solve(problem, threads=1)
    assert_allclose(result.x, np.arange(7), atol=1e-3)


def test_an_even_tree_is_one_family_that_shares_its_matrices():
    problem = MultistageProblem.independent(ROOT, [stage(1, 2, 3, 4), stage(5, 6), stage(7, 8)])
    (family,) = problem.arrowhead(1)[0].families
    assert (family.count, family.rows, family.columns) == (4, 7, 7)
    assert family.W.shared and family.T.shared
    assert_array_equal(family.weight, [0.25] * 4)
    assert_array_equal(family.c, [[2, 1, 1, 0.5, 0.5, 0.5, 0.5]])


def test_subtrees_that_mirror_each_other_share_a_family():
    stages = [stage(1, 2), stage(1, 2, 3, 4), stage(*range(6))]
    problem = MultistageProblem(ROOT, stages, [[0, 0], [0, 0, 1, 1], [0, 0, 1, 2, 3, 3]])
    assert len(problem.arrowhead(1)[0].families) == 1


def test_the_cut_passes_stages_that_do_not_branch():
    def wide(count):
        unit = eye_array(200)
        return Scenarios(1.0, unit, unit, np.arange(count)[:, None] + np.zeros(200), np.inf)

    root = Problem(np.ones(200))
    assert cheapest_cut(MultistageProblem.independent(root, [wide(1), wide(64)]).tree) == 2
    assert cheapest_cut(MultistageProblem.independent(root, [wide(64), wide(8)]).tree) == 1


def test_probabilities_multiply_along_paths_or_split_equally():
    stages = [stage(1, 2, probabilities=[0.25, 0.75]), stage(3, 4, probabilities=[0.5, 0.5])]
    product = MultistageProblem.independent(ROOT, stages)
    assert_array_equal(product.probabilities[1], [0.125, 0.125, 0.375, 0.375])
    assert_array_equal(product.stages[1].row_lower.ravel(), [3, 4, 3, 4])
    uneven = MultistageProblem(ROOT, [stages[0], stage(1, 2, 3, 4)], [[0, 0], [1, 0, 1, 1]])
    assert_array_equal(uneven.probabilities[1], [0.25] * 4)
    assert uneven.total_probability == 1


def test_a_subtree_of_probability_zero_keeps_its_rows_and_costs_nothing():
    stages = [stage(1, 2, probabilities=[0, 1]), stage(3, 4)]
    form = MultistageProblem.independent(ROOT, stages).extensive_form()
    assert_array_equal(form.c, [1, 0, 2, 0, 0, 1, 1])
    assert_array_equal(form.row_lower, [1, 2, 3, 4, 3, 4])


def test_names_tell_stage_and_node():
    stages = [stage(1, 2, column_names=["y"], names=["dry", "wet"]), stage(3, column_names=["y"])]
    form = MultistageProblem(ROOT, [stages[0], stages[0]], [[0, 0], [0, 1]]).extensive_form()
    assert form.column_names == ("x0", "y@1.dry", "y@1.wet", "y@2.dry", "y@2.wet")
    form = MultistageProblem.independent(ROOT, stages).extensive_form()
    assert (form.column_names[-1], form.row_names) == ("y@2.1", None)


def test_results_by_node():
    problem = MultistageProblem.independent(ROOT, [stage(1, 2), stage(3, 4, 5)])
    x, zero = np.arange(9.0), {"primal_residual": 0, "dual_residual": 0, "gap": 0, "objective": 0}
    status = blockip.Status.OPTIMAL
    result = blockip.Result(
        status=status, x=x, row_duals=x[:8], bound_duals=-x, _problem=problem, **zero
    )
    assert result.first_stage == result.node(0).x == [0]
    assert result.node(2, 1) == ([4], [3], [-4]) == result.block(3)
    assert result.node(-1, -1).x == [8]
    with pytest.raises(IndexError, match="stage 1 has 2"):
        result.node(1, 2)
    with pytest.raises(IndexError, match="stage 3 does not exist"):
        result.node(3)


@pytest.mark.parametrize(
    ("stages", "parents", "message"),
    [
        ([], [], "one or more Scenarios"),
        ([ROOT], [[0]], r"stages\[0\] must be a Scenarios"),
        ([stage(1, 2)], [], "one array for each"),
        ([stage(1, 2)], [[0]], r"parents\[0\] has shape \(1,\)"),
        ([stage(1, 2)], [[0, 1]], r"parents\[0\]\[1\] is 1: .* nodes 0 to 0"),
        ([stage(1, 2)] * 2, [[0, 0], [0, 0.5]], r"parents\[1\]\[1\] is 0.5"),
        ([stage(1, 2)] * 2, [[0, 0], [0, 0]], "node 1 of the stage before no child"),
        ([Scenarios(1, [[1, 1]], [[1]], 0, 1, count=1)], [[0]], r"stages\[0\]: T has 2 columns"),
        ([stage(1, Q_diagonal=[-1])], [[0]], r"stages\[0\]: .*not convex"),
    ],
)
def test_bad_trees_are_refused(stages, parents, message):
    with pytest.raises(InputError, match=message):
        MultistageProblem(ROOT, stages, parents)


def test_a_product_too_large_for_memory_is_refused():
    with pytest.raises(InputError, match="would not fit in memory"):
        MultistageProblem.independent(ROOT, [stage(*range(100))] * 12)

"""Structure detection: what it finds, and that the arrowhead is the problem it was given."""

import numpy as np
import pytest
from scipy import sparse
from support.checks import assert_optimal
from support.data import manifest, needs_data
from support.recourse import peer_optimum
from support.shuffling import shuffled
from support.structures import checked, found_in, hessian

import blockip
from blockip import instances
from blockip.structure import arrange, detect


def shapes(arrow):
    return [(part.count, part.rows, part.columns) for part in arrow.parts]


def ring(size, rng):
    """A connected block with no symmetry in its values: a cycle, and some chords."""
    cycle = np.eye(size) + np.roll(np.eye(size), 1, axis=1)
    return ((cycle + (rng.random((size, size)) < 1 / size)) > 0) * rng.uniform(1, 2, (size, size))


def two_stage(W, T, count, first=None, **fields):
    first = first or blockip.Problem(np.ones(np.shape(T)[-1]))
    fields = {"c": np.arange(1.0, 1 + np.shape(W)[-1]), "row_lower": 1, "row_upper": 9} | fields
    return blockip.TwoStageProblem(first, blockip.Scenarios(T=T, W=W, count=count, **fields))


@pytest.mark.parametrize("order", [lambda problem: problem.extensive_form(), shuffled])
@pytest.mark.parametrize(
    "problem",
    [
        instances.power(30, technologies=40),
        instances.power(12, technologies=20, quadratic=True),
        instances.supply_chain(20, suppliers=3, plants=3, customers=10),
        instances.portfolio(60, assets=8),
    ],
    ids=["power", "power-qp", "supply", "portfolio"],
)
def test_an_extensive_form_gives_back_its_scenarios_and_what_they_share(problem, order):
    arrow, given = found_in(order(problem)), problem.arrowhead()[0]
    assert shapes(arrow) == shapes(given)
    family, original = arrow.families[0], given.families[0]
    for name in ("c", "q", "lower", "upper", "row_lower", "row_upper", "W", "T", "Q"):
        assert len(getattr(family, name)) == len(getattr(original, name)), name
    assert (family.W.nnz, family.T.nnz) == (original.W.nnz, original.T.nnz)
    np.testing.assert_allclose(family.weight, original.weight)


def test_scenarios_are_preferred_to_a_smaller_border_that_leaves_dense_columns_in_blocks():
    """This one also splits by customer, across 200 linking rows."""
    arrow = found_in(instances.supply_chain(20).extensive_form())
    assert shapes(arrow) == [(1, 0, 620), (20, 680, 650)]


def test_commodities_are_found_and_keep_unit_weights():
    arrow = found_in(shuffled(instances.multicommodity(8, width=6, height=6)))
    (family,) = arrow.families
    assert (family.count, arrow.border.columns) == (8, 0)
    assert family.W.shared and family.L.shared
    assert (family.weight == 1).all()


def test_probabilities_are_recovered_from_proportional_costs():
    rng = np.random.default_rng(0)
    p = rng.dirichlet(np.full(40, 0.3)) + 1e-9
    problem = two_stage(ring(20, rng), np.eye(20), 40, probabilities=p / p.sum(), Q=np.eye(20) + 1)
    (family,) = found_in(shuffled(problem)).families
    np.testing.assert_allclose(np.sort(family.weight), np.sort(p / p.sum()))
    assert len(family.c) == len(family.q) == len(family.Q) == 1


def test_symmetric_blocks_with_random_values_share_one_pattern():
    """Nothing tells the vertices of a torus apart, so they must be singled out in turn."""
    step, rng = np.roll(np.eye(6), 1, axis=1), np.random.default_rng(0)
    torus = np.eye(36) + np.kron(step, np.eye(6)) + np.kron(np.eye(6), step)
    W = torus * rng.uniform(1, 2, (25, 36, 36))
    arrow = found_in(shuffled(two_stage(W, np.ones((36, 1)), 25, c=rng.random((25, 36)))))
    assert shapes(arrow) == [(1, 0, 1), (25, 36, 36)]
    assert arrow.families[0].W.nnz == 108


def test_few_scenarios_whose_links_have_lower_degree_than_their_own_columns():
    rng = np.random.default_rng(0)
    W = ring(1500, rng)
    W[:20, :10] = 1.0
    first = blockip.Problem(np.ones(40), np.eye(10, 40, 30) + np.eye(10, 40), row_upper=5)
    T = np.hstack([np.eye(1500, 30), np.zeros((1500, 10))])
    arrow = found_in(shuffled(two_stage(W, T, 5, first)))
    assert shapes(arrow) == [(1, 10, 40), (5, 1500, 1500)]


def test_dense_blocks():
    W = np.random.default_rng(0).uniform(1, 2, (40, 80))
    arrow = found_in(shuffled(two_stage(W, np.eye(40, 20), 8)))
    assert shapes(arrow) == [(1, 0, 20), (8, 40, 80)]


def test_linking_rows_and_columns_together():
    W, rng = ring(30, np.random.default_rng(0)), np.random.default_rng(1)
    blocks = [blockip.Problem(rng.random(30), W, 1, 2) for _ in range(250)]
    shared = blockip.Problem(np.ones(6))
    problem = blockip.BlockAngularProblem(
        blocks, np.eye(2, 30), 0, 5, shared=shared, T=np.eye(30, 6)
    )
    assert shapes(found_in(shuffled(problem))) == [(1, 2, 6), (250, 30, 30)]


def test_scenarios_that_fall_apart_are_put_together_again():
    rng = np.random.default_rng(0)
    p = rng.dirichlet(np.ones(100))
    W = np.hstack([np.eye(10), -np.eye(10), np.zeros((10, 2))])
    arrow = found_in(shuffled(two_stage(W, np.eye(10), 100, probabilities=p)))
    assert shapes(arrow) == [(1, 0, 10), (100, 10, 22)]


@pytest.mark.parametrize("order", [lambda problem: problem.extensive_form(), shuffled])
def test_scenarios_with_some_zeros_in_T_are_padded(order):
    rng = np.random.default_rng(0)
    T = np.eye(30, 12) * (rng.random((50, 30, 12)) < 0.8)
    arrow = found_in(order(two_stage(ring(30, rng), T, 50)))
    assert shapes(arrow) == [(1, 0, 12), (50, 30, 30)]
    assert arrow.families[0].T.nnz == 12


def test_odd_blocks_do_not_each_get_a_family():
    rng = np.random.default_rng(0)
    matrices = [ring(30, rng)] * 100 + [ring(size, rng) for size in range(31, 55)]
    blocks = [blockip.Problem(np.ones(len(W)), W, 1, 2) for W in matrices]
    problem = blockip.BlockAngularProblem(blocks, [np.ones((1, len(W))) for W in matrices], 0, 5)
    assert [family.count for family in found_in(shuffled(problem)).families] == [100, 1]


def test_a_hessian_that_crosses_the_border_pulls_its_columns_into_it():
    plain = two_stage(ring(30, np.random.default_rng(0)), np.eye(30, 4), 40).extensive_form()
    tie = sparse.coo_array(([1.0, 1.0], ([0, 10], [10, 11])), shape=(plain.c.size,) * 2)
    Q = tie + tie.T + 3 * sparse.eye_array(plain.c.size)
    problem = blockip.Problem(plain.c, plain.A, plain.row_lower, plain.row_upper, Q=Q)
    arrow = found_in(problem)
    assert arrow.border.Q.nnz == 4
    assert arrow.families[0].count == 39


def test_problems_without_blocks_are_left_alone():
    rng = np.random.default_rng(0)
    tangle = sparse.coo_array((np.ones(6000), rng.integers(0, [[500], [900]], (2, 6000))))
    for A in (tangle, rng.random((60, 90))):
        assert detect(blockip.Problem(np.ones(A.shape[1]), A, 1, 2)) is None
    assert detect(instances.farmer().extensive_form()) is None


def test_a_long_staircase_is_not_given_a_huge_dense_border():
    periods, W = 4000, np.random.default_rng(0).uniform(1, 2, (6, 12))
    carried = sparse.kron(sparse.eye_array(periods, k=-1), np.eye(6, 12) * (np.arange(12) < 2))
    A = sparse.kron(sparse.eye_array(periods), W) + carried
    A.eliminate_zeros()
    problem = blockip.Problem(np.ones(A.shape[1]), A, 1, 2)
    labels = np.arange(periods).repeat(12)
    assert detect(problem, slices=False) is arrange(problem, labels, slices=False) is None
    assert checked(problem, arrange(problem, labels)).border.rows < periods


def test_given_labels_are_kept_whatever_the_size():
    plain = instances.lands().extensive_form()
    labels = np.repeat([-1, 7, 3, 20], [4, 12, 12, 12])
    assert shapes(checked(plain, arrange(plain, labels))) == [(1, 2, 4), (3, 7, 12)]
    assert arrange(plain, np.full(40, -1)) is None


@pytest.mark.parametrize("seed", range(60))
def test_any_labels_give_the_same_problem(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(0, 12), rng.integers(1, 25)
    A = rng.integers(1, 3, (m, n)) * (rng.random((m, n)) < rng.uniform(0, 0.3))
    root = (rng.random((3, n)) < 0.1) * (seed % 2)
    sign, sense = ((1, "min"), (-1, "max"))[seed % 3 == 0]
    c = rng.integers(-1, 2, n)
    problem = blockip.Problem(c, A, 0, rng.random(m), Q=sign * root.T @ root, offset=2, sense=sense)
    labels = rng.integers(-1, rng.integers(1, 15), n)
    found = arrange(problem, labels)
    if found is None:
        assert (labels < 0).all() or root.any()
    else:
        checked(problem, found)


@pytest.mark.parametrize("seed", range(40))
def test_random_blocks_are_aligned(seed):
    """Sparse random patterns have many small symmetries, and often fall into pieces."""
    rng = np.random.default_rng(seed)
    m, n, count = rng.integers(25, 60), rng.integers(40, 90), rng.integers(30, 50)
    pattern = rng.random((m, n)) < rng.uniform(1.5, 3) / m
    W = pattern * rng.integers(1, 3, (count if seed % 2 else 1, m, n))
    c = rng.integers(0, 3, (count if seed % 3 else 1, n))
    problem = two_stage(W if seed % 2 else W[0], np.eye(m, 10), count, c=c)
    (family,) = found_in(shuffled(problem, seed)).families
    assert (family.count, family.rows, family.columns) == (count, m, n)
    assert pattern.sum() == family.W.nnz


@pytest.mark.parametrize("quadratic", [False, True])
def test_a_solve_keeps_the_users_order(quadratic):
    structured = instances.supply_chain(
        20, suppliers=3, plants=3, customers=10, quadratic=quadratic
    )
    plain = shuffled(structured)
    result, expected = blockip.solve(plain), blockip.solve(structured)
    assert (result.status, result.structure) == ("optimal", expected.structure)
    assert result.objective == pytest.approx(expected.objective, rel=1e-7)
    activity, gradient = plain.A @ result.x, plain.c + hessian(plain) @ result.x
    assert (plain.row_lower - 1e-4 <= activity).all() and (activity <= plain.row_upper + 1e-4).all()
    duals = plain.A.T @ result.row_duals + result.bound_duals
    np.testing.assert_allclose(duals, gradient, rtol=1e-5)


@needs_data
@pytest.mark.parametrize(("name", "commodities"), [("pds-02", 11), ("ken-07", 49)])
def test_public_multicommodity_flows(name, commodities):
    problem = shuffled(blockip.read_mps(manifest("angular")[name]["file"]))
    assert [family.count for family in found_in(problem).families] == [commodities]


@needs_data
@pytest.mark.parametrize("name", ["stormg2-8", "4node-16", "sslp_5_25-50"])
@pytest.mark.filterwarnings("ignore:.*integer")
def test_public_two_stage_problems(name):
    problem = blockip.read_smps(*(manifest("smps")[name][key] for key in ("core", "time", "stoch")))
    arrow = found_in(shuffled(problem))
    assert shapes(arrow) == shapes(problem.arrowhead()[0])
    assert arrow.families[0].W.shared and len(arrow.families[0].c) == 1


def test_dense_rows_with_no_column_of_their_own_are_blocks():
    returns = np.random.default_rng(0).normal(0.01, 0.1, (400, 12))
    A = np.block([[returns, np.ones((400, 1))], [np.ones((1, 12)), 0]])
    bounds = np.append(np.zeros(400), 1), np.append(np.full(400, np.inf), 1)
    problem = blockip.Problem(np.eye(13)[12], A, *bounds, lower=[0] * 12 + [-np.inf])
    assert shapes(found_in(problem)) == [(1, 1, 13), (400, 1, 0)]
    assert_optimal(problem, blockip.solve(problem), peer_optimum(problem))


def test_many_unlike_small_blocks_are_solved_as_one_matrix():
    rng, blocks, links = np.random.default_rng(0), [], []
    for m, n in rng.integers(3, 8, (60, 2)):
        A = (rng.random((m, n)) < 0.6) * rng.random((m, n))
        blocks.append(blockip.Problem(rng.random(n), A, row_upper=1, upper=2, sense="max"))
        links.append(rng.random((2, n)))
    problem = blockip.BlockAngularProblem(blocks, links, link_lower=-np.inf, link_upper=30)
    result, declared = blockip.solve(problem), blockip.solve(problem, detect_structure=False)
    assert result.structure.startswith("1 block ")
    assert declared.structure.startswith("60 blocks ")
    assert result.objective == pytest.approx(declared.objective, rel=1e-7)
    np.testing.assert_allclose(result.block(7).x, declared.block(7).x, atol=1e-5)

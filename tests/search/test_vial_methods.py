import itertools

import brute
import numpy as np
import pytest

import cpsched as cs
from cpsched.search.vials import published, sequences
from cpsched.search.vials.jobs import Instance
from cpsched.search.vials.toolkit import VialToolkit


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize(
    ("limit", "status", "vials"), [(6, "optimal", 2), (5, "optimal", 3), (4, "infeasible", None)]
)
def test_the_six_jobs(method, limit, status, vials):
    result = cs.solve(brute.six_jobs(limit), method=method, time_limit=60)
    assert (result.status, result.objective) == (status, vials)
    assert vials or "Q = 5" in result.explanation


@pytest.mark.parametrize("seed", range(60))
def test_auto_equals_brute_force(seed):
    problem = brute.vial_problem(seed, 10)
    result = cs.solve(problem, time_limit=60, seed=seed)
    assert (result.status, result.objective) == ("optimal", brute.fewest_vials(problem))


@pytest.mark.parametrize("eta", [1, None])
def test_each_of_the_papers_methods_improves_on_the_last(eta):
    problem = cs.generate_vials(30, kind=6, eta=eta, seed=1)
    options = {"max_iterations": 45, "workers": 1, "time_limit": 120}
    values = [
        cs.solve(problem, method=m, **options).objective
        for m in ("edd", "descent", cs.BeamSearch(), cs.Matheuristic())
    ]
    assert values == sorted(values, reverse=True)
    assert values[0] > values[2]


@pytest.mark.parametrize("kind", [1, 6])
def test_the_sharper_beam_beats_the_papers(kind):
    problem = cs.generate_vials(60, kind=kind, beta=1)
    sharper = cs.solve(problem, method="rbs", time_limit=None)
    assert sharper.statistics["width"] > 3
    assert sharper.objective < cs.solve(problem, method=cs.BeamSearch(), time_limit=None).objective


@pytest.mark.parametrize("workers", [1, 3])
def test_windows_come_close_to_the_optimum(workers):
    problem = cs.generate_vials(60, kind=6)
    near = cs.solve(problem, time_limit=120).objective + 1
    limits = {"time_limit": 120, "stop": lambda progress: progress.objective <= near}
    result = cs.solve(problem, method="lns", workers=workers, **limits)
    assert result.objective <= near < result.history[0].objective


def test_a_change_is_carried_over_to_another_threads_plan():
    jobs = [cs.Job(name, 1, 1) for name in "abcd"]
    windows = VialToolkit.for_trial(cs.VialModel(cs.VialProblem(jobs, 2, 2))).window_solver()
    before, after, other, rival = (
        cs.VialSolution([list(vial) for vial in plan.split()])
        for plan in ("a b c d", "ab c d", "a b cd", "a bc d")
    )
    assert sorted(map(list, windows.carried_over(before, after, other).vials)) == [[*"ab"], [*"cd"]]
    assert windows.carried_over(before, after, rival) is None


def poured(instance, sequence):
    """The vials used, the last one's surface and load, and whether every job is on time."""
    jobs, vials, load, surface = instance.jobs, 1, 0, 0
    for job in sequence:
        if (load + jobs.size[job] > jobs.capacity).any():
            vials, load, surface = vials + 1, 0, 0
        load, surface = load + jobs.size[job], surface + instance.share[job].prod()
    on_time = (np.cumsum(jobs.duration[sequence]) <= jobs.deadline[sequence]).all()
    return vials, surface, load, on_time


@pytest.mark.parametrize("seed", range(25))
def test_incremental_evaluation_equals_pouring_again(seed):
    model = cs.VialModel(brute.vial_problem(seed, 14))
    instance, depth = Instance(model.data, model.structure), 1 + seed % 12
    tree = published.SequenceTree(instance, cs.Deadline())
    node, jobs = tree.root(), instance.jobs
    children = tree.branch(node, depth)
    expected = []
    for j in range(depth, 14):
        order = sequences.moved(node.sequence, depth, j, False)
        upper, surface, _, on_time = poured(instance, order)
        used, _, load, _ = poured(instance, order[: depth + 1])
        rest = np.ceil((load + jobs.size[order[depth + 1 :]].sum(axis=0)) / jobs.capacity).max()
        expected += [(j, used - 1 + max(1, rest), upper, surface)] * int(on_time)
    assert np.allclose(
        np.column_stack([children.move, children.lower, children.upper, children.tie]), expected
    )
    for swap in (True, False):
        pairs = itertools.product(range(depth), range(depth, 14))
        tried = [poured(instance, sequences.moved(node.sequence, i, j, swap)) for i, j in pairs]
        best = min((vials for vials, _, _, on_time in tried if on_time), default=2**62)
        assert sequences.best_move(jobs, node, depth, (0, depth), swap)[0] == best


def test_a_window_holds_only_its_own_variables():
    sizes = []
    for count in (40, 400):
        model = cs.VialModel(cs.generate_vials(count, kind=6))
        plan = cs.solve(model, method="edd").solution
        window = cs.Window([job for vial in plan.vials[5:9] for job in vial])
        built = model.built(model.encoding(model.window_scope(plan, window)), cs.Deadline())
        sizes.append(len(cs.Request(built.model).variables))
    assert max(sizes) < 70


def test_perfect_triplets_are_found():
    result = cs.solve(cs.generate_vials(60, kind=10, eta=None), time_limit=120)
    assert (result.status, result.objective) == ("optimal", 20)


@pytest.mark.parametrize(
    ("room", "largest"), [(5_000_000, 2_000_000), (1_000, 40), (10**12, 4 * 10**11)]
)
def test_large_capacities_and_many_jobs_to_a_vial(room, largest):
    rng = np.random.default_rng(0)
    jobs = [cs.Job(str(k), *rng.integers(1, largest, 2), rng.integers(largest)) for k in range(90)]
    result = cs.solve(
        cs.VialProblem(jobs, room, room, "min"), max_iterations=150, workers=1, time_limit=120
    )
    assert result.bound <= result.objective <= result.bound + 3


@pytest.mark.parametrize("seed", range(12))
def test_the_trade_off_equals_brute_force(seed):
    problem = brute.vial_problem(seed, 7)
    least = problem.least_lateness
    needed = {
        q: brute.fewest_vials(cs.VialProblem(problem.jobs, 10, 12, q))
        for q in range(least, least + 45)
    }
    front = cs.tradeoff(problem, time_limit=400)
    steps = [(q, vials) for q, vials in needed.items() if vials != needed.get(q - 1)]
    assert [(point.max_lateness, point.vials) for point in front.points] == steps
    assert front.complete
    assert all(point.proved for point in front.points)

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import brute
import pytest

import cpsched as cs

HARD = cs.generate_vials(60, kind=9, beta=1, seed=1)
REPEATABLE = [
    *((HARD, method) for method in ("auto", "lns", "rbs")),
    (cs.generate_vials(15, kind=6, seed=1), "rbs-mh"),
    (cs.generate_batch(40, seed=1), "auto"),
    (cs.generate_pharmacy(40, seed=1), "auto"),
]


@pytest.mark.parametrize(("problem", "method"), REPEATABLE)
def test_a_seed_and_a_budget_repeat_exactly_even_in_two_threads(problem, method):
    def run(_):
        return cs.solve(
            problem, method=method, seed=5, workers=1, max_iterations=20, time_limit=None
        )

    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(run, range(2))
    assert first.solution == second.solution == run(0).solution


def test_callbacks_see_each_improvement():
    seen = []
    result = cs.solve(HARD, on_improvement=seen.append, max_iterations=10, workers=1, time_limit=60)
    values = [progress.objective for progress in seen]
    assert len(values) > 1
    assert values == sorted(set(values), reverse=True)
    assert seen[-1].solution == result.solution


def test_an_error_in_a_callback_comes_out_as_it_is():
    with pytest.raises(ZeroDivisionError):
        cs.solve(HARD, on_improvement=lambda progress: 1 / 0)


@pytest.mark.parametrize(
    "criterion", [{"stall": 0.2}, {"gap": 0.5}, {"max_iterations": 2}, {"stop": lambda p: True}]
)
def test_each_stop_criterion_ends_a_search_that_has_no_other_end(criterion):
    assert cs.solve(HARD, method="lns", time_limit=None, **criterion).status == "feasible"


def test_no_time_still_gives_a_plan():
    assert cs.solve(HARD, time_limit=0).solution is not None


def test_ctrl_c_returns_the_best_plan():
    def interrupt(progress):
        if progress.iterations > 1:
            raise KeyboardInterrupt

    result = cs.solve(HARD, method="lns", time_limit=None, stop=interrupt)
    assert (result.status, result.statistics["interrupted"]) == ("feasible", True)


def test_a_start_plan_is_kept_or_repaired():
    problem, best = brute.six_jobs(), cs.VialSolution([["J1", "J3", "J5"], ["J2", "J4", "J6"]])
    assert cs.solve(problem, method="edd", start=best).solution == best
    broken = cs.VialSolution([["J1", "J3", "J5", "J2", "stranger"], ["J6", "J6"]])
    assert cs.check(problem, cs.solve(problem, method="edd", start=broken)) == []
    model = cs.VialModel(problem)
    model.add(lambda v: v.vial_of("J1") + 1 <= v.vial_of("J2") - 1)
    assert cs.check(model, best) == ['fragment "fragment 1" is broken on jobs "J1" and "J2"']
    assert (
        cs.check(model, cs.solve(model, method="lns", start=best, max_iterations=20, time_limit=60))
        == []
    )


def test_a_method_of_ones_own():
    class Alone:
        name = "alone"

        def run(self, search):
            assert not search.offer(
                cs.VialSolution([[job.id for job in search.model.problem.jobs]])
            )
            plan, exhausted = search.solve_window(search.best, cs.Window(["J1", "J3", "J5"]), 10)
            assert exhausted
            search.offer(plan)

    result = cs.solve(brute.six_jobs(), method=Alone(), time_limit=60)
    assert (result.method, result.status, result.objective) == ("alone", "optimal", 2)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"method": "rsb"}, 'unknown method "rsb"'),
        ({"method": "labelling"}, "not for vials"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"workers": 0}, "workers"),
        ({"seed": -1}, "seed"),
        ({"start": cs.BatchSolution([])}, "VialSolution"),
    ],
)
def test_bad_options(options, said):
    with pytest.raises(cs.InputError, match=said):
        cs.solve(brute.six_jobs(), **options)


@pytest.mark.parametrize("method", ["auto", "exact", "edd"])
@pytest.mark.parametrize("count", [0, 1])
@pytest.mark.parametrize(
    "make", [cs.generate_vials, cs.generate_batch, cs.generate_otif, cs.generate_pharmacy]
)
def test_no_jobs_and_one_job(make, count, method):
    result = cs.solve(make(count), method=method, time_limit=60)
    assert result.status == "optimal"
    assert cs.check(make(count), result) == []


def test_the_library_prints_nothing_and_imports_little():
    code = (
        "import sys, cpsched as cs\n"
        "assert not {'cpmpy', 'numba', 'matplotlib', 'pydantic', 'rich'} & set(sys.modules)\n"
        "for b in ('ortools', 'pysat', 'highs'):\n"
        "    cs.solve(cs.generate_batch(5, seed=3), method='exact', backend=b, time_limit=2)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")

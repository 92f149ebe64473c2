import json
import shlex
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import foilctl
from foilsim.cli import main
from foilsim.studies.bench.problem import Problem, Query
from foilsim.studies.bench.stress import trials
from foilsim.studies.bench.stress.draw import Setting
from foilsim.studies.bench.stress.judge import Judge

PROBLEM = Problem(
    foilctl.load("solar-boat").model, 1.0, 30, 1.0, 1.0, 1.0, "per-input", u_max=np.full(2, 0.1)
)
QUERY = Query(np.array([0, 0, 0.5, 0]), np.zeros(2))


def plan_of(u, **changes):
    return SimpleNamespace(
        **{"u": u, "cost": PROBLEM.cost(u, QUERY), "status": "optimal", "iterations": 1}
        | {"duality_gap": 0, "end_residual": 0}
        | changes
    )


def kinds(faults):
    return [fault.kind for fault in faults]


@pytest.fixture(scope="module")
def best():
    return PROBLEM.planner().solve(QUERY.x0)


def test_the_judge_passes_a_good_plan(best):
    judge = Judge(PROBLEM)
    assert [*judge.alone(QUERY, best), *judge.together(QUERY, best, best)] == []
    assert judge.against_clarabel(QUERY, best) == []


@pytest.mark.parametrize(
    ("spoil", "kind"),
    [
        (lambda u: plan_of(u * np.nan), "not finite"),
        (lambda u: plan_of(u, status="max-iterations"), "max-iterations"),
        (lambda u: plan_of(u * (1 + 1e-5)), "rest missed"),
        (lambda u: plan_of(u * -100, status="limited"), "limits broken"),
        (lambda u: plan_of(u + 1e-6, status="limited"), "wrong ends"),
        (lambda u: plan_of(u, duality_gap=np.nan), "not certified"),
        (lambda u: plan_of(u, cost=1.0), "cost misreported"),
    ],
)
def test_the_judge_names_each_fault_of_one_plan(best, spoil, kind):
    assert kinds(Judge(PROBLEM).alone(QUERY, spoil(best.u))) == [kind]


def test_the_judge_sees_a_plan_that_reaches_rest_but_is_not_the_cheapest(best):
    judge, dear = Judge(PROBLEM), plan_of(PROBLEM.planner(gamma=1.05).solve(QUERY.x0).u)
    assert kinds(judge.alone(QUERY, dear)) == []
    assert kinds(judge.together(QUERY, best, dear)) == ["warm differs from cold"]
    assert kinds(judge.against_clarabel(QUERY, dear)) == ["costlier than Clarabel"]


def test_the_judge_believes_limited_only_where_rest_is_out_of_reach(best):
    assert kinds(Judge(PROBLEM).against_clarabel(QUERY, plan_of(best.u, status="limited"))) == [
        "limited needlessly"
    ]
    tight = replace(PROBLEM, rate_max=np.full(2, 1e-3))
    assert Judge(tight).against_clarabel(QUERY, tight.planner().solve(QUERY.x0)) == []


def test_the_judge_sees_a_limited_plan_that_could_end_nearer_to_rest():
    tight = replace(PROBLEM, rate_max=np.full(2, 1e-2))
    judge, nearest = Judge(tight), tight.planner().solve(QUERY.x0)
    timid = plan_of(0.9 * nearest.u, status="limited")
    assert kinds(judge.against_clarabel(QUERY, timid)) == ["farther than Clarabel"]
    assert kinds(judge.together(QUERY, nearest, timid)) == ["warm differs from cold"]


@pytest.mark.parametrize("soft", [{"epsilon": 1e-4}, {"end_weight": 1e3 * np.eye(6)}])
def test_clarabel_can_judge_soft_ends_with_forces_and_trims(soft):
    problem = replace(PROBLEM, **soft)
    query = replace(
        QUERY, force=np.array([0, 0, 1.0, 0]), x_end=np.array([0.01, 0, 0, 0]), u_end=np.full(2, 0.01)
    )
    good, dear = (problem.planner(gamma=gamma).solve(**vars(query)) for gamma in (1.0, 1.1))
    assert Judge(problem).against_clarabel(query, good) == []
    assert kinds(Judge(problem).against_clarabel(query, dear)) == ["costlier than Clarabel"]


def test_the_draws_cover_the_promised_range():
    problems = [Setting(np.random.default_rng(seed)).problem for seed in range(200)]
    assert {problem.inputs for problem in problems} == set(range(1, 9))
    assert {(problem.alpha > 0, problem.beta > 0) for problem in problems} == {(0, 0), (0, 1), (1, 0), (1, 1)}
    assert {(problem.soft, problem.has_limits) for problem in problems} == {(0, 0), (0, 1), (1, 0), (1, 1)}
    for name, least, most in [("states", 2, 35), ("steps", 11, 500), ("gamma", 0, 1e7)]:
        values = [getattr(problem, name) for problem in problems]
        assert min(values) <= least < most <= max(values)


def test_the_planner_passes_a_short_run_and_the_count_of_processes_changes_nothing(tmp_path):
    def figures(jobs):
        assert main(["bench", "stress", "--count", "110", "--jobs", jobs, "--out", str(tmp_path)]) == 0
        return json.loads((tmp_path / "stress.json").read_text()) | {"machine": None}

    alone = figures("1")
    assert (alone["problems"], alone["failed"]) == (110, 0)
    assert alone["compared_with_clarabel"] > 0
    assert figures("2") == alone


def test_a_failure_is_counted_and_its_printed_command_repeats_it(tmp_path, monkeypatch, capsys):
    solve = trials._warm_and_cold

    def broken(planner, query):
        if query.force is not None:
            raise RuntimeError(f"no luck from {query.x0[0]!r}")
        return solve(planner, query)

    monkeypatch.setattr(trials, "_warm_and_cold", broken)
    monkeypatch.chdir(tmp_path)
    assert main(["bench", "stress", "--count", "30", "--seed", "7", "--jobs", "1"]) == 1
    failure = json.loads((tmp_path / "out/bench/stress.json").read_text())["failures"][-1]
    capsys.readouterr()
    assert main(shlex.split(failure["repeat"])[1:]) == 1
    assert failure["detail"] in capsys.readouterr().out
    saved = json.loads((tmp_path / f"out/bench/stress-7-{failure['number']}.json").read_text())
    assert repr(saved["solves"][-1]["x0"][0]) in failure["detail"]


@pytest.mark.parametrize("count", ["0", "many", "1e3", "99999999999"])
def test_a_bad_count_is_refused(count, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["bench", "stress", "--count", count])
    assert "--count" in capsys.readouterr().err


HARD = {
    "a heavy corridor": 12151,
    "a corridor on a growing mode": 12527,
    "the nearest plan with very fast modes": 12736,
    "a node that rounding parts from the fixed end": 111557,
    "the nearest plan, when fast modes are left out": 173810,
    "the nearest plan, when the rows' strengths span 1e16": 144315,
    "limits that barely allow rest": 166755,
    "fewer moving edges than rows": 182980,
    "a heavy corridor on badly scaled inputs": 225952,
    "a heavy corridor on an unstable model": 275643,
    "a heavy corridor against a stiff end weight": 256937,
    "a stiff soft end on a growing mode, against the limits": 665221,
}


@pytest.mark.parametrize("number", HARD.values(), ids=HARD)
def test_the_planner_solves_a_problem_at_the_edge_of_floating_point(number):
    tally = trials.run_batch(range(number, number + 1), 0, 1)
    assert (tally.problems, tally.failures) == (1, [])

"""One craft of each policy is exported and compiled. The C must fly as `Controller` does."""

import shutil
import subprocess
import zipfile
from functools import cache

import numpy as np
import pytest
from support.loop import Loop
from support.running import tool

import foilctl
from foilctl.control import request
from foilctl.export import ExportedController, fmu, folder, single, sources, trial
from foillink.errors import BadInput

STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"]
FEW_SPEEDS = {"model.hydrofoil.speed_min": 6.6, "model.hydrofoil.speed_max": 7.1}
AWKWARD = 'Boat */ "one" \\ #error $x <a&b> ??/ é \\'
CRAFTS = {
    "exact": ("two-masses", {"name": AWKWARD, "limits.rate_max": 0.5, "plan.max_iterations": 40}),
    "ride": ("solar-boat-sensors", FEW_SPEEDS | {"name": AWKWARD}),
    "corridor": ("solar-boat-sea", FEW_SPEEDS),
}


@pytest.fixture(scope="module", autouse=True)
def quick_and_strict():
    tool("cc")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CFLAGS", " ".join([*STRICT, "-O0"]))
        patch.setattr(single, "MOST_TICKS", 400)
        yield


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """The sources and the folder of a policy's craft, whose names have the policy as their prefix."""

    @cache
    def export(policy, is_single=False):
        craft, out = foilctl.load(*CRAFTS[policy]), tmp_path_factory.mktemp(policy)
        translated = sources.translate(craft, f"{policy}_craft", is_single)
        test = sources.supporting_files(translated, trial.fly(craft, foilctl.Controller(craft), 150))
        folder.write(out, translated.prefix, translated.files | test)
        return translated, out

    return export


@pytest.fixture(scope="module")
def loaded(exported):
    return cache(lambda *which: ExportedController(exported(*which)[1]))


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Both:
    """Steps the C and Python with the same arguments, and requires the same answers."""

    def __init__(self, c):
        self.c, self.python, self.last, self.alarms = c, foilctl.Controller(c.craft), None, set()
        c.reset()

    def step(self, t, y, **orders):
        command, expected = (each.step(t, y, self.last, **orders) for each in (self.c, self.python))
        assert command.u == pytest.approx(expected.u, abs=1e-6)
        assert command.alarms == expected.alarms
        self.last, self.alarms = command.u, self.alarms | set(command.alarms)
        return command


@pytest.mark.parametrize(
    "policy", ["corridor", *(pytest.param(policy, marks=pytest.mark.slow) for policy in ("exact", "ride"))]
)
def test_the_self_test_passes_under_the_sanitizers(exported, policy):
    translated, out = exported(policy)
    files = [f"{translated.prefix}.c", f"{translated.prefix}_selftest.c", "extras/selftest_main.c"]
    sanitizers = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    run("cc", *STRICT, *sanitizers, "-I.", *files, "-lm", "-o", "selftest", cwd=out)
    assert run("./selftest", cwd=out).startswith("passed")
    if shutil.which("clang"):
        run("clang", *STRICT, "-fsyntax-only", "-I.", *files, cwd=out)


def test_the_c_follows_orders_and_finds_faults_as_python_does(loaded):
    both = Both(loaded("ride"))
    loop = Loop(both.c.craft, both, [0, 0, 0.1, 0], noise=1.0)
    loop.fly(50, ref=[0.02, 0, 0, 0])
    loop.fly(50, speed=6.7)
    loop.fly(10, mode="manual")
    loop.fly(10, mode="auto", speed=20.0)
    loop.t += 3e5  # more quanta than 32 bits hold
    loop.fly(150, lambda y: [y[0], 0.01, y[2]], speed=7.0)
    assert {"speed", "sensor:1"} <= both.alarms


def test_a_clock_of_days_does_not_overflow(loaded):
    both = Both(loaded("ride"))
    for k in range(40):
        both.step(k // 4 * 9000.0 + k * 0.01, [0.01, 0.002 * np.sin(k), 0])


@pytest.mark.parametrize(
    ("bad", "code"),
    [
        ({"t": np.nan}, "t"),
        ({"y": [1e300, 0, 0]}, "y"),
        ({"u": [5, 5]}, "u"),
        ({"speed": np.inf}, "speed"),
        ({"ref": [0, 0, 1, 0]}, "ref"),
        ({"mode": "asleep"}, "mode"),
    ],
)
def test_a_refused_call_changes_nothing(loaded, bad, code):
    both = Both(loaded("ride"))
    loop = Loop(both.c.craft, both, [0, 0, 0.1, 0])
    for _ in range(2):
        with pytest.raises(BadInput) as refusal:
            both.c.step(**{"t": loop.t, "y": loop.y} | bad)
        assert refusal.value.code == code
        loop.fly(5)


def test_every_refusal_of_the_tick_is_explained():
    codes = {name for name, code in vars(request).items() if isinstance(code, int) and code < 0}
    assert codes == set(sources.REFUSALS)


def test_a_capped_step_keeps_the_limits(loaded):
    c = loaded("exact")
    c.reset()
    commands = [c.step(k * c.craft.loop.period, np.cos(k * np.arange(1.0, 5))) for k in range(10)]
    assert c.iterations <= 40
    assert {"max-iterations", "fallback"} & {command.status for command in commands}
    moves = np.abs(np.diff([command.u for command in commands], axis=0))
    assert 0 < moves.max() <= 0.5 * c.craft.loop.period * (1 + 1e-9)


@pytest.mark.slow
def test_single_precision_flies_as_well_and_keeps_the_clock_in_double(loaded):
    c = loaded("ride", True)
    comparison = single.compare(c.craft, foilctl.Controller(c.craft), c)
    assert max(abs(comparison.error), abs(comparison.travel)) < 0.01
    flights = []
    for start in (0.0, 1.7e9):
        c.reset()
        loop = Loop(c.craft, c, [0, 0, 0.2, 0])
        loop.t = start
        flights.append(loop.fly(60))
    assert flights[1] == pytest.approx(flights[0], abs=1e-4)


def test_a_craft_that_flies_worse_in_single_precision_is_refused():
    craft = foilctl.load("two-masses", {"loop.policy": "ride"})
    other = foilctl.load("two-masses", {"loop.policy": "ride", "loop.ease": 3})
    with pytest.raises(ValueError, match=r"changes the ride error .* by [+-]\d+% .* without --float"):
        single.compare(craft, foilctl.Controller(craft), foilctl.Controller(other))


def test_two_controllers_share_a_program_and_the_sketch_is_valid(exported, tmp_path):
    (_, exact), (_, ride) = exported("exact"), exported("ride")
    (tmp_path / "Arduino.h").write_text(
        '#include "exact_craft.h"\nunsigned long micros(); void delay(int);\n'
        "static struct { void begin(int) {} template <class T> void print(T) {}\n"
        "template <class T> void println(T) {} } Serial;\n"
    )
    includes = [f"-I{place}" for place in (tmp_path, exact, ride)]
    run(tool("c++"), *STRICT[1:], "-fsyntax-only", *includes, "-xc++", "examples/fly/fly.ino", cwd=ride)
    run("cc", "-fno-pic", "-c", str(exact / "exact_craft.c"), cwd=tmp_path)
    symbols = [line.split()[-2:] for line in run(tool("nm"), "exact_craft.o", cwd=tmp_path).splitlines()]
    assert all(name.startswith("exact_craft_") for kind, name in symbols if kind.isupper() and kind != "U")
    assert not [name for kind, name in symbols if kind in "bBdDC" or "alloc" in name]


def test_the_fmu_is_valid_and_closes_the_loop(exported, tmp_path):
    import fmpy
    from fmpy.validation import validate_fmu

    translated, path = exported("ride")[0], tmp_path / "boat.fmu"
    path.write_bytes(fmu.pack(translated))
    assert validate_fmu(str(path)) == []
    assert "sources/ride_craft.c" in zipfile.ZipFile(path).namelist()
    description = fmpy.read_model_description(path)
    assert description.modelName == AWKWARD
    at = {variable.name: variable.valueReference for variable in description.modelVariables}
    unit = fmpy.instantiate_fmu(fmpy.extract(path, tmp_path / "unit"), description)
    unit.setupExperiment(startTime=0.0)
    unit.enterInitializationMode()
    unit.exitInitializationMode()
    unit.setReal([at["ref.heave"], at["speed"]], [0.03, 30.0])
    unit.setBoolean([at["use_ref"]], [True])

    craft = translated.craft
    python, loop = foilctl.Controller(craft), Loop(craft, None, [0, 0, 0.2, 0])
    for _ in range(300):
        unit.setReal([at[f"y.{name}"] for name in craft.measurements], loop.y.tolist())
        for part in range(4):  # a rig that steps faster than the controller
            unit.doStep(loop.t + part * 0.0025, 0.0025)
        u = unit.getReal([at[f"u.{name}"] for name in craft.model.inputs])
        assert u == pytest.approx(python.step(loop.t, loop.y, ref=[0.03, 0, 0, 0]).u, abs=1e-6)
        loop.advance(u)
    assert loop.x[0] == pytest.approx(0.03, abs=0.005)
    unit.setBoolean([at["use_speed"]], [True])
    unit.doStep(loop.t, 0.01)
    assert unit.getBoolean([at["alarm.speed"], at["alarm.sensor.pitch"]]) == [True, False]
    unit.terminate()
    unit.freeInstance()

"""Nothing heavy loads before it is needed. The layers themselves are checked by import-linter."""

import subprocess
import sys

import pytest

import foilctl

EXTRAS = ["matplotlib", "mcap", "h5py", "tomlkit", "control", "piqp", "clarabel", "osqp", "daqp", "dask"]
SOLVING = ["foilctl.planner.solve", "foilctl.estimation", "foilctl.control"]


@pytest.mark.parametrize(
    ("modules", "absent"),
    [
        ("foillink, foillink.client, foillink.recording", ["numba", "scipy", "foilctl", *EXTRAS]),
        ("foilctl, foilctl.cli, foilsim.cli", ["numba", "scipy", "numpy"]),
        ("foilsim.world.plant.plant", SOLVING),
        ("foilctl.service.serve, foilctl.control.streaming, foilsim.studies.demo", EXTRAS),
    ],
)
def test_importing_loads_nothing_that_is_not_needed(modules, absent):
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not set(loaded.split()) & set(absent)


def test_a_start_from_the_cache_loads_none_of_numbas_library_functions():
    foilctl.Controller(foilctl.load("two-masses"))
    code = "import sys, foilctl; foilctl.Controller(foilctl.load('two-masses')); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "numba.np.linalg" not in loaded.split()

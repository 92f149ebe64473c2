"""One tick of each baseline, compiled so that a search can fly hundreds of tunings."""

from foilctl.arrays import Array
from foilctl.compiled.jit import entry, inlined

# The rows of `table`, which has a column per input. MEMORY is the LQG's wish, or the PID's integral.
COMMAND, MEMORY, TRIM, LOW, HIGH, REACH, PLAY, ZONE, SCRATCH = ROWS = range(9)


@entry
def step_lqg(x: Array, load: Array, ref: Array, gain: Array, table: Array) -> None:
    """The wish moves by ``−K (x − ref, servos − trim, wish − trim)``, where the trim cancels the load.

    A move within the dead zone is dropped, and the command trails the wish by the backlash.
    """
    inputs = table.shape[1]
    for i in range(inputs):
        total = 0.0
        for j in range(len(ref)):
            total -= gain[i, j] * (x[j] - ref[j])
        for j in range(inputs):
            trim = table[TRIM, j] - load[j]
            total -= gain[i, len(x) + j] * (table[MEMORY, j] - trim)
            if len(x) > len(ref):
                total -= gain[i, len(ref) + j] * (x[len(ref) + j] - trim)
        table[SCRATCH, i] = total - _near(total, 0.0, table[ZONE, i])
    for i in range(inputs):
        wish = table[MEMORY, i] = _limited(table[MEMORY, i] + table[SCRATCH, i], table, MEMORY, i)
        table[COMMAND, i] = _limited(_near(table[COMMAND, i], wish, table[PLAY, i]), table, COMMAND, i)


@entry
def step_pid(x: Array, load: Array, ref: Array, gain: Array, table: Array) -> None:
    """``u = trim + integral − K₁ (x − ref)``. The integral moves by ``−K₂ (x − ref)``, up to a limit."""
    for i in range(table.shape[1]):
        wanted, gathered = table[TRIM, i] + table[MEMORY, i], 0.0
        for j in range(len(ref)):
            wanted -= gain[i, j] * (x[j] - ref[j])
            gathered -= gain[i, len(ref) + j] * (x[j] - ref[j])
        table[COMMAND, i] = _limited(wanted, table, COMMAND, i)
        if gathered * (wanted - table[COMMAND, i]) <= 0:
            table[MEMORY, i] += gathered


@inlined
def _limited(angle: float, table: Array, before: int, i: int) -> float:
    within: float = min(max(_near(angle, table[before, i], table[REACH, i]), table[LOW, i]), table[HIGH, i])
    return within


@inlined
def _near(value: float, centre: float, radius: float) -> float:
    return min(max(value, centre - radius), centre + radius)

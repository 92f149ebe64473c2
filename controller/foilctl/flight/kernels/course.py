"""The last good plan, in the plant's own angles, and the forecast that continues it."""

from foilctl.compiled.jit import kernel
from foilctl.compiled.record import Record
from foilctl.compiled.vectors import add_product, clip, copy, fill
from foilctl.compiled.views import Matrix, Vector


class Course(Record):
    """Knots `step` apart for `steps` steps, and `forecast_step` apart after that. Times are in seconds."""

    inputs: int
    steps: int
    step: float
    forecasts: int
    forecast_step: float
    knots: Matrix
    low: Vector
    high: Vector
    rate: Vector


class Forecast(Record):
    """A regulator at the forecast's step, on ``s = (x, u)`` measured from the trim."""

    from_plan: Matrix  # the plan's nodes -> s at its end
    from_state: Matrix
    gain: Matrix  # s -> the change in u
    transition: Matrix  # (s, the change in u) -> s
    s: Vector
    following: Vector


@kernel
def duration(course: Course) -> float:
    return course.steps * course.step + course.forecasts * course.forecast_step


@kernel
def sample(course: Course, time: float, u: Vector) -> None:
    """The inputs `time` after the course began. Past its end they stay where they are."""
    place = time / course.step
    if place > course.steps:
        place = course.steps + (time - course.steps * course.step) / course.forecast_step
    last = course.steps + course.forecasts
    knot = int(clip(place + 1e-9, 0.0, float(last)))
    share = place - knot if abs(place - knot) > 1e-9 else 0.0
    before, after = course.knots[knot], course.knots[min(knot + 1, last)]
    for i in range(course.inputs):
        u[i] = before[i] + share * (after[i] - before[i])


@kernel
def keep_limits(course: Course, u: Vector, before: Vector, seconds: float) -> None:
    """Bring `u` within the angle limits, as far as the rate limit lets it get from `before`."""
    for i in range(course.inputs):
        reach = course.rate[i] * seconds if seconds > 0 else 0.0
        u[i] = clip(clip(u[i], course.low[i], course.high[i]), before[i] - reach, before[i] + reach)


@kernel
def adopt(course: Course, plan: Matrix, units: Vector, u0: Vector) -> None:
    """Take a plan by its changes from `u0`, so that an input which it holds stays put to the last bit."""
    for i in range(course.inputs):
        start, unit, level = plan[0, i], units[i], u0[i]
        low, high = min(course.low[i], level), max(course.high[i], level)
        for k in range(course.steps + 1):
            course.knots[k, i] = clip(level + unit * (plan[k, i] - start), low, high)


@kernel
def extend(course: Course, forecast: Forecast, x0: Vector, nodes: Vector, units: Vector) -> None:
    """Continue the course with what the regulator would do, were the model right and the sea calm."""
    s, size, inputs = forecast.s, len(forecast.transition), course.inputs
    fill(s, 0.0, size)
    add_product(s, forecast.from_state, x0)
    add_product(s, forecast.from_plan, nodes)
    for k in range(course.steps, course.steps + course.forecasts):
        before, after, change = course.knots[k], course.knots[k + 1], s[size:]
        fill(change, 0.0, inputs)
        add_product(change, forecast.gain, s)
        for i in range(inputs):
            after[i] = before[i] + units[i] * change[i]
        keep_limits(course, after, before, course.forecast_step)
        for i in range(inputs):
            change[i] = (after[i] - before[i]) / units[i]
        fill(forecast.following, 0.0, size)
        add_product(forecast.following, forecast.transition, s)
        copy(s, forecast.following, size)

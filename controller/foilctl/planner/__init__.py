"""From a state to the plan of least total variation. `planner.Planner` is the way in."""

"""From a measurement to a command: the estimator and the policies. `pilot.Pilot` is the way in."""

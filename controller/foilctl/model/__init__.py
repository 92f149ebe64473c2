"""Linear models, and the boat that gives one from its geometry."""

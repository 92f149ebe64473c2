"""The wire between a plant and foilctl."""

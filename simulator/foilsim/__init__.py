"""Simulated crafts, seas and sensors to fly foilctl against."""

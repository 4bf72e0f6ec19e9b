"""A hypothesis from standards or linear constraints, and where an estimate lies relative to it."""

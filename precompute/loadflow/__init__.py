"""A direct three-phase load flow with bell-shaped fuzzy loads."""

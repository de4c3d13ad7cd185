"""The scenarios that every rig runs, as far as it is able."""

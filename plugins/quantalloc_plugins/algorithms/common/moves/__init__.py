"""Changing an allocation a few pairs at a time."""

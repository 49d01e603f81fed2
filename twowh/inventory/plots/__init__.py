"""This model's own plots."""

"""Results in, tidy tables out."""

"""The analyses of a study. Each has its figures, sentences, tables and plots in one file."""

"""A module for each question. Its `answer` adds tables, findings and notes to an analysis."""

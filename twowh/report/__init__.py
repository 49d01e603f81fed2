"""The renderers: wording, tables, plots and pages. They know no analysis."""

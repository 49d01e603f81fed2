"""The renderers, which turn the answers of analyses into text, tables, plots and pages.

Start with `wording`, which has the labels and number formats that the others use. `tables`
describes a table and `table_formats` writes it, `plots` has what all figures share, and `page`
makes the HTML. None of them knows any particular analysis.
"""

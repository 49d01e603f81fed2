"""A sales history: a line for each date and product in, and each product's demand out.

`columns` finds the three columns that matter, `lines` reads them a part of the file at a time,
`dates` and `periods` put each line in a period, and `sales` holds the totals. `loading` runs those
steps, and `joining` gives their result to the rows of a study.
"""

"""Reading what a business exports: a table of products, and a sales history.

For a table of products, start at `product_table`. `vocabulary` has the words of headers, `claims`
says what a header may mean, and `assignment` settles which column gives which input. `proposals`
words the questions, `labels` finds keys, names and sites, and `plausibility` checks the outcome.

For a history, start at `history`. `history_columns` and `wide_history` find its layout, `dates`
reads its dates, and `history_file` totals its lines into `sales`. `irregular_sales` and `smoothing`
refine the demand, and `history_join` gives it to the products.
"""

"""A model of your own: a plain function, the search for its optimum, and what a paper needs."""

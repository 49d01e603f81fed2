"""One owned warehouse for many products: a plan that fits, and a bound on any other."""

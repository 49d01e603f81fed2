"""A module for each rule. Each imports only what its job needs."""

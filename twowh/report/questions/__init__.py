"""A module for each question: `say_<kind>` for each kind of finding, `sheets`, and `plots`."""

"""Tables for reading, in every format."""

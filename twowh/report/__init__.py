"""Tables in; tables for reading, plots and pages out."""

"""Reading people's files and DataFrames as text, numbers and tables.

Start at `table_file.read_table` for a CSV, xlsx or Parquet file, at `yaml_file.read_yaml` for a
study file, and at `data_frame.CallerTable` for a table given from Python. `numbers`, `units` and
`formulas` read what a single cell or value says.
"""

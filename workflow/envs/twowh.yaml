# Only for --software-deployment-method conda. Jobs load twowh from where the Snakefile found it.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11
  - jinja2 >=3.1
  - matplotlib-base >=3.10
  - numpy >=2.0
  - openpyxl >=3.1
  - pandas >=3.0
  - pyarrow >=21
  - pydantic >=2.11
  - ruamel.yaml >=0.18
  - scipy >=1.15
  - seaborn-base >=0.13.2
  - xlsxwriter >=3.2

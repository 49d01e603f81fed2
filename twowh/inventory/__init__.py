"""The two-warehouse inventory model of Jaggi et al. (2017), and all that is built on it.

Start at `model`, which offers the mathematics of `solver` to the workflow, and `quantities`, which
lists its parameters and outputs. `extension` gathers what the model adds to study files and
reports, such as the analyses in `lot_size`, `products`, `renting`, `robust_lot` and `attention`.

Three packages go beyond the paper. `importing` reads a business's product tables and sales
histories, `warehouse` shares one owned warehouse among many products, and `reorder` adds lead
times, reorder points and safety stock.
"""

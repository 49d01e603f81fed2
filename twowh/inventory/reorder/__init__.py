"""The model `reorder`, which adds when to order to the paper's how much.

Start at `model`, whose mathematics are in `inventory.levels`. `due` works out what to order now,
and `order_list` lays that out, with the warnings of `cautions`. `replay` tries the reorder points
on a sales history, and `backtest` reports on that. `extension` adds all this to the workflow.
None of this is in the paper. docs/reorder.md describes it.
"""

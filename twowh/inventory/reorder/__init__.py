"""The model `reorder`, which adds when to order to the paper's how much.

Start at `model`, whose mathematics are in `inventory.safety_stock`. `order_list` says what is due,
`backtest` tries the reorder points on a sales history, and `extension` adds both to the workflow.
None of this is in the paper. docs/reorder.md describes it.
"""

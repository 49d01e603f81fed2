"""The two jobs of by_hand.smk. Each imports only what it uses."""

import sys

import pandas as pd


def solve(grid: str, rows: str) -> None:
    from benchmarks.rivals import scalar_loop

    scenarios = pd.read_csv(grid)
    scenarios.assign(annual_profit=scalar_loop(scenarios)).to_csv(rows, index=False)


def report(rows: str, table: str, *figures: str) -> None:
    import seaborn as sns

    solved = pd.read_csv(rows)
    solved[["owned_capacity", "credit_days", "annual_profit"]].to_latex(table, index=False)
    ax = sns.lineplot(solved, x="credit_days", y="annual_profit", hue="owned_capacity")
    for figure in figures:
        ax.figure.savefig(figure)


if __name__ == "__main__":
    if sys.argv[1] == "solve":
        solve(*sys.argv[2:])
    else:
        report(*sys.argv[2:])

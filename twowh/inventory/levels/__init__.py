"""Order levels: the reorder point that goes with a lot, and what the two achieve. Not in the paper.

Every figure is about this business. Each day, stock decays, demand is met from the oldest stock,
expired stock is thrown away, a review may order, and what is due arrives. Demand that finds no
stock waits. A review orders if the position is at or below the reorder point. The position is the
stock on hand, less what customers wait for, plus the good units on order. A cycle runs from one
delivery to the next, and is served if no customer is waiting at its end.

Read the files in this order. Each imports only files that come before it.

    exposure      the demand that a reorder point must cover, for goods that sell every day
    slow_movers   the same in whole units, for goods that do not
    formulas      a lot's `Policy` by those two, for stock that keeps and orders of any size
    simulation    what expiry and a maximum order change in that
    policy        which of these a lot needs, and the paper's cycle that stands for it
    solving       the entry points, under the solver's names. Analyses call these for both models

The symbols are those of `twowh.inventory.solver`, and these, as in docs/reorder.md:

    μ, σ    the mean, D/365, and the standard deviation (`daily_demand_sd`) of a day's demand
    θ       σ²/μ, which is about the size of one customer's purchase
    L, σL   the mean and the standard deviation of the lead time, in days
    R       the days between reviews of the stock, or 0 if it is watched all the time
    r       the reorder point, in units
    g       the good units of a lot, (1 - p) y
    U       the undershoot: how far below r a review finds the position, in units
    m, V    the mean and the variance of the demand to cover
    S       the safety stock, in units
"""

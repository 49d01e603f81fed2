"""The two-warehouse model of Jaggi et al. (2017), and the search for its best lot, in NumPy alone.

A lot of y units arrives. Up to w go to the owned warehouse and the rest to a rented one, which
demand empties first. Each warehouse screens its units, and sells the defective ones as one batch
when it has finished. All stock decays. The supplier is paid at M: until then sales earn interest,
and afterwards the stock that is left costs interest. The task is to choose y for the greatest
profit a year. Equation numbers are those of the paper, Scientia Iranica E 24(1), 390-412.

Read the files in this order. Each imports only files that come before it.

    terms           the commercial terms, and the codes for statuses, cases and constraints
    cycle           the times and the stock of one cycle (Eqs. 9, 10 and 26-28)
    profit          the money of one cycle (Eq. 24), its mean over p, and its derivatives
    feasible_lots   the lots that avoid a shortage
    local_optima    every local optimum of profit
    best_lot        the best lot that the order constraints allow
    results         the entry points `solve_columns`, `evaluate_columns` and `profit_at`

The model is in `cycle.run_cycle`, `cycle.stock_years` and `profit.cycle_money`. If you change it,
change the hand-derived `profit.cycle_slopes` and `profit.bend` to match. Then check the limits in
`feasible_lots`, and the argument in docs/model.md ("Finding the optimum") on which `local_optima`
relies. Any edit of the logic in this package retires the cached results; comments do not.

The inputs, with their columns in `Scenarios`. A year has 365 days, and money is in any currency.

    D   demand_rate             units a year
    x   screening_rate          units a year, in each warehouse
    w   owned_capacity          units
    p   defect_fraction         the mean share of a lot that is defective
    δ   defect_spread           the share is uniform on p ± δ (not in the paper)
    α   owned_decay_rate        per year
    β   rented_decay_rate       per year
    k   order_cost              money per order
    c   unit_cost               money per unit bought
    d   screening_cost          money per unit bought
    s   selling_price           money per good unit
    v   salvage_price           money per defective unit
    ho  owned_holding_cost      money per unit per year
    hr  rented_holding_cost     money per unit per year
    M   credit_days             days in the column, but years in every formula
    Ie  interest_earned_rate    per year
    Ip  interest_paid_rate      per year

What follows from them. Times are in years from the delivery.

    y        the lot, in units
    qo, qr   the units put in the owned and the rented warehouse: min(y, w), and the rest
    tw, ts   when their screening ends: qo/x and qr/x
    go, gr   their good units: qo (1 - p e^{α tw}) and qr (1 - p e^{β ts})
    tr       when the rented warehouse is empty (Eq. 9)
    t1       when the owned warehouse is empty, if demand draws on it first (not in the paper)
    T        the length of the cycle (Eq. 10)
    Ao, Ar   Ao(t) and Ar(t) are the unit-years of stock that each warehouse holds after time t
    C        the net cost of a cycle. Profit a year, the paper's TPU, is s D - C/T less any rent
    m        the marginal cost dC/dT, in money a year
    G, H, L  the functions `growth`, `growth_integral` and `lifetime` in `cycle`
    a⁺       max(a, 0)

The code has one set of formulas for renting and for not renting, in these words:

    regime       scenarios with the choice to rent or not already made. In code it is `r`
    open         the warehouse that takes one more unit: the rented one if renting, else the owned
    q, g, h, r   in formulas, the open warehouse's units, good units, holding cost and decay rate
    full         the other warehouse: the owned one with w units if renting, else one with none
    front, back  the warehouse that demand empties first, and the one that waits behind it
    deadline     the time M. What comes after it is *late*
    span, piece  a regime's feasible range of q, and a part of that on which profit is smooth
    peak         a local maximum of profit, which is a local minimum of the average cost C/T

Unless a docstring says otherwise, arrays are one-dimensional, with one element for each row of the
scenarios or the regime. A row's result never depends on the other rows. Inputs are taken to be
valid. Formulas are often worked out for rows that will not use them, so the entry points turn
NumPy's floating-point warnings off.

Beyond the paper, the solver considers lots of at most w, a random defect fraction and commercial
terms. It does not enforce Eq. 22 (see `feasible_lots`). And where the paper solves Eq. 80 for each
sub-case (Section 5), it looks for the global optimum, which may be on a kink or a limit.
"""

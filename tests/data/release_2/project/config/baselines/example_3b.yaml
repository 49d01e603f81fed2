# Example 3b of Jaggi et al. (2017). Rates and holding costs are per year.
demand_rate: 15000          # D
screening_rate: 60000       # x
owned_capacity: 1200        # w
defect_fraction: 0.05       # p
owned_decay_rate: 0.2       # α
rented_decay_rate: 0.125    # β
order_cost: 1000            # k
unit_cost: 35               # c
selling_price: 60           # s
salvage_price: 25           # v
screening_cost: 1           # d
rented_holding_cost: 6      # hr
owned_holding_cost: 6       # ho
credit_days: 20             # M
interest_earned_rate: 0.05  # Ie
interest_paid_rate: 0.08    # Ip

# The classic economic order quantity (EOQ): give the demand D, the order cost k and the holding
# cost ho. Each further parameter that you give switches on a part of the two-warehouse model.
screening_rate: inf         # x
owned_capacity: inf         # w
defect_fraction: 0          # p
owned_decay_rate: 0         # α
rented_decay_rate: alpha    # β
unit_cost: 0                # c
selling_price: 0            # s
salvage_price: 0            # v
screening_cost: 0           # d
rented_holding_cost: ho     # hr
credit_days: 0              # M
interest_earned_rate: 0     # Ie
interest_paid_rate: 0       # Ip

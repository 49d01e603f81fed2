# Everything switched off. Give D, k and ho for the classic EOQ;
# each further parameter switches on a part of the model.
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

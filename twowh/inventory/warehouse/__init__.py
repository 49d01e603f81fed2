"""One owned warehouse for many products: a plan that fits, and a bound on every other plan.

Each product is given a share of the warehouse, in units, and then orders as if that share were a
warehouse of its own. Its best profit is therefore a curve over its share. The problem is to pick
a point on each product's curve, so that the shares fit and the profits add up to the most. A
product with several offers has a curve for each of them.

Suppose that space had a price. Each product would then take the share that earns most after paying
for it, without regard to the others. Those earnings, plus the price of the whole warehouse, are at
least what any plan that fits can earn. This is the Lagrangian bound, and it holds at every price.
If the shares at some price just fill the warehouse, they are a plan that meets the bound.

The curves are known only where they have been solved, and they are not concave. So:

- `curves` cuts each curve into intervals, each with a straight ceiling that the curve stays under.
- `search` finds the price with the least bound on the ceilings, and halves the intervals that could
  matter until the plan and the bound meet.
- `allocation` does that with renting and without, and makes the better plan fit to order.

With staggered deliveries, a plan books more space than there is: the most at which the stock
still fits at a random moment, as `occupancy` works out.

Under the model `reorder`, `level_offers` first puts the offers in the terms that this search knows.

`section` reads the study's `warehouse` section, `plans` caches and writes the plans, and `verdict`
tells the reader whether to rent.
"""

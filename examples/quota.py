"""A quota on two of three fuels: their buyers pay more, their sellers get less, the third gains."""

import numpy as np

import omtmodel as omt

fuels = ["coal", "gas", "wind"]
rng = np.random.default_rng(0)
utility = rng.normal(10, 2, (5000, 3))
production = rng.normal([[5], [6], [8]], 2, (3, 4000))

free = omt.solve_market(utility, production)
quota = omt.Limit([0, 1], upper=free.center_mass[:2].sum() // 2, name="fossil quota")
capped = omt.solve_market(utility, production, limits=[quota])

print("fuel   free price  volume | buyers pay  sellers get  volume")
for j, fuel in enumerate(fuels):
    before = f"{free.prices[j]:10.2f} {free.center_mass[j]:7.0f}"
    after = f"{capped.buyer_prices[j]:10.2f} {capped.seller_prices[j]:12.2f}"
    print(f"{fuel:6} {before} | {after} {capped.center_mass[j]:7.0f}")
print(f"One more unit of quota would add {capped.limit_prices[0]:.2f} to the surplus.")

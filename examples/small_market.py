"""A market to check by hand.

Ann gains most from Dee's bread (8 − 2 = 6) and Bob from Eve's cake (9 − 5 = 4), so the surplus is
10. Cy values nothing at what it costs, and nobody trades caviar. Bread cannot cost less than 3, or
Cy would buy it too, nor more than 6, or Fay would bake it too.
"""

import omtmodel as omt

goods = ["bread", "cake", "caviar"]
utility = [[8, 6, 9], [4, 9, 5], [3, 1, 2]]  # Ann, Bob and Cy
production = [[2, 7, 6], [8, 5, 12], [30, 20, 25]]  # by Dee, Eve and Fay

market = omt.solve_market(utility, production)
for good, volume, low, high in zip(goods, market.center_mass, *market.price_ranges(), strict=True):
    print(f"{good}: volume {volume:g}, any price from {low:g} to {high:g}")
for name, label in zip(["Ann", "Bob", "Cy"], market.source_labels, strict=True):
    print(name, "buys", goods[label] if label >= 0 else "nothing")
print(f"surplus {market.surplus:g}")

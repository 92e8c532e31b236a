"""How many vials does punctuality cost?"""

import cpsched as cs

front = cs.tradeoff(cs.generate_vials(30, kind=6, beta=1, seed=3), time_limit=10)
for point in front.points:
    print(f"{point.vials} vials from Q = {point.max_lateness}", "(proved)" * point.proved)
cs.plot_tradeoff(front, "tradeoff.png")

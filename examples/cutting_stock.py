"""Cutting stock: cut pieces in numbers from bars of several lengths, for the least price."""

import cpsched as cs

pieces = [
    cs.Item("leg", 720, quantity=48),
    cs.Item("rail", 1150, quantity=24),
    cs.Item("brace", 430, quantity=30),
    cs.Item("post", 2050, quantity=9),
]
bars = [
    cs.VialType("3 m", capacity=3000, price=14),
    cs.VialType("4.8 m", capacity=4800, price=21),
    cs.VialType("6 m", capacity=6000, price=24, stock=8),
]
problem = cs.PackingProblem(pieces, vial_types=bars)
result = cs.solve(problem)

print(f"{result.status}: {len(result.solution.vials)} bars for {result.objective}")
cs.write_plan(problem, result, "cutting_list.xlsx")
cs.plot(problem, result, "cutting_list.png")

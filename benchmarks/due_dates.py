"""The effect of the spread of due dates, beta, and of the slack, eta, on the vials needed."""

from common import arguments, table, warm_up

import cpsched as cs

ETAS = (1, 1.1, 1.5, 2, None)

if __name__ == "__main__":
    options = arguments(__doc__, seconds=1).parse_args()
    warm_up()

    def cell(beta: float, eta: float | None) -> str:
        problems = [
            cs.generate_vials(100, kind=6, beta=beta, eta=eta, seed=seed) for seed in range(5)
        ]
        results = [cs.solve(problem, time_limit=options.seconds) for problem in problems]
        return f"{sum(r.objective for r in results)} ({sum(r.bound for r in results)})"

    header = ("β", *(f"η = {eta}" if eta else "no limit" for eta in ETAS))
    table(
        "Vials (bound)",
        header,
        ([beta, *(cell(beta, eta) for eta in ETAS)] for beta in (0.25, 0.5, 0.75, 1.0)),
    )

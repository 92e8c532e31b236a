"""The tests' audit of every bound against brute force, on new seeds for as long as it is given."""

import sys
import time
import traceback
from pathlib import Path

from common import arguments, table


def outcome(name: str, first: int, seconds: float) -> list[object]:
    seed, failed, end = first, [], time.monotonic() + seconds
    while time.monotonic() < end:
        try:
            audit.run(name, seed)
        except Exception:
            failed.append(seed)
            print(name, seed, traceback.format_exc(-2), file=sys.stderr)
        seed += 1
    return [name, seed - first, len(failed), " ".join(map(str, failed[:5]))]


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
    import audit

    parser = arguments(__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="for each kind of trial")
    parser.add_argument("--first", type=int, default=1_000, help="the first seed")
    parser.add_argument("names", nargs="*", default=[""], help="parts of the trials' names")
    options = parser.parse_args()
    chosen = [name for name in audit.TRIALS if any(part in name for part in options.names)]
    rows = (outcome(name, options.first, options.seconds) for name in chosen)
    table("Audit", ("trial", "runs", "failures", "their seeds"), list(rows))

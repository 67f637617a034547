"""Assesses every tenth line of case118 with no further input. It is too long for `make verify`.

python -m verification.assess_case118
"""

from emtlab import assess
from verification.assess import failed_simulations

LINES = 173


def main() -> None:
    for line in range(0, LINES, 10):
        summary = assess("case118", line=line, workers=1, progress=False).summary
        (assessed,) = summary["assessed"]
        counts = f"{assessed['scenarios']} scenarios, of which {failed_simulations(summary)} failed to run"
        print(f"{assessed['name']}: {counts}", flush=True)
        for check in summary["checks"]:
            if check["result"] in ("failed", "undecided"):
                print(f"  {check['check']} {check['result']}: {check['finding']}", flush=True)


if __name__ == "__main__":
    main()

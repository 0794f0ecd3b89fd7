"""Remake results/, the front of the README and the notebooks: python remake_results.py

Run it on a quiet machine, with the extra dev installed. After a break, the same command resumes.
"""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
RESULTS = ROOT / "results"
FRONT = re.compile(r"(?<=<!-- From results/README.md -->\n).*?(?=\n<!-- End -->)", re.S)


def front():
    """The findings, the figure and the leaderboards of results/, for the README."""
    parts = re.split(r"^(?=## )", (RESULTS / "README.md").read_text("utf-8"), flags=re.M)
    return "".join(parts[1:3]).replace("](figures/", "](results/figures/")


def call(*arguments):
    subprocess.run([sys.executable, "-m", *map(str, arguments)], cwd=ROOT, check=True)


if __name__ == "__main__":
    call("spcabench", "run", "reference", "--reference", "--bound-time", 5)
    for path in (RESULTS / "spcabench.json", *RESULTS.glob("*.jsonl.gz")):
        path.unlink(missing_ok=True)  # Git keeps the earlier run.
    call("spcabench", "pack", "runs/reference", "--out", RESULTS, "--brief")
    readme = ROOT / "README.md"
    readme.write_text(FRONT.sub(lambda _: front(), readme.read_text("utf-8")), "utf-8")
    call("jupyter", "execute", "--inplace", *ROOT.glob("notebooks/*.ipynb"))

"""`python -m benchmarks` runs them all, each in its own process so that none slows the next."""

import subprocess
import sys

PARTS = "simulator sky planning study bound network fleet ground decisions ldpc logs explorer"

for part in PARTS.split():
    print(f"\nbenchmarks.{part}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{part}"], check=True)

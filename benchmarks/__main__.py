"""`python -m benchmarks [NAME ...]`: the timings. Each runs in a process of its own."""

import subprocess
import sys

TIMINGS = ("speed", "video", "eeg_cleaning", "long_ecg", "live")

failed = []
for name in sys.argv[1:] or TIMINGS:
    print(f"\n== {name}", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)

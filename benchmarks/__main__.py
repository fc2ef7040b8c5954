"""Run the named benchmarks, or all of them, each in a process of its own."""

import subprocess
import sys

NAMES = (
    "accuracy layout likelihood backends heaton scale skill cluster trust fronts series sensors "
    "instruments simulated_seas over_time seasons checks rough_year nights growth globe "
    "lazy installs paper_simulation paper_application neural"
)

if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES.split()
    if unknown := set(chosen) - set(NAMES.split()):
        sys.exit(f"No benchmark is called {min(unknown)}. There are: {NAMES}.")
    codes = [
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode for name in chosen
    ]
    sys.exit(max(codes))

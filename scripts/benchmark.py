"""Print every speed ratio from one run (Linux). Name modules of scripts/benchmarks to run only those."""

import importlib
import os
import pkgutil
import sys

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import benchmarks

known = [module.name for module in pkgutil.iter_modules(benchmarks.__path__) if module.name != "timing"]
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(known)}")
print("| work | beside | ratio | target | measured |\n|---|---|---|---|---|")
for name in sys.argv[1:] or known:
    for work, beside, value, target, detail in importlib.import_module(f"benchmarks.{name}").measure():
        print(f"| {work} | {beside} | {float(f'{value:.3g}'):,g} | {target} | {detail} |", flush=True)

"""Explore one scenario, and tell how its first breach comes about."""

import argparse
import sys

from testbed.model_check.fleet import FAULTS
from testbed.model_check.scenarios import SCENARIOS
from testbed.model_check.search import explore

parser = argparse.ArgumentParser(prog="python -m testbed.model_check", description=__doc__)
parser.add_argument("scenario", choices=SCENARIOS)
parser.add_argument("--faults", type=int, default=1, help="the most in one run")
parser.add_argument("--kinds", nargs="+", choices=FAULTS, default=FAULTS)
args = parser.parse_args()
found = explore(SCENARIOS[args.scenario], args.faults, kinds=args.kinds)
print(f"{found.states:,} states: {found.violation or 'no breach'}", *found.story, sep="\n")
sys.exit(bool(found.violation))

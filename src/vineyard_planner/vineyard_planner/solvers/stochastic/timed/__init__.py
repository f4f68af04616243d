"""The parts of the default solver for --risk. docs/risk.md explains how they fit."""

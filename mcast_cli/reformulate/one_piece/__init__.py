"""A problem as one linear or mixed-integer programme, for `--engine lp` and `mcast export`."""

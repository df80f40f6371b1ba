"""From histories and formulas to the arguments of a kernel, and to its maximum."""

"""From formulas to design matrices, and from those to the arguments of a kernel."""

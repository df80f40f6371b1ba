"""From formulas and covariates to design matrices, for any link and any kind of survey.

A formula passes through the modules in this order:

- `parser` reads the text with R's grammar, into the tree of `syntax`.
- `variables` ties each name to a covariate, and `terms` expands operators such as `*` into terms.
  The result is a `formula.Formula`.
- `expressions` works out what stands inside a term, with the `functions` that are allowed.
- `coding` chooses each term's columns, and `encoding` fills them in.
- `submodel` holds one parameter's matrix, with its `scaling` and the rates that it reports.

Nothing that a user writes is run as Python.
"""

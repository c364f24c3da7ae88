"""Models of capture histories with formulas, all on one hidden Markov likelihood.

A study's `layout` and a model's formulas make a `grid` of parameters. From it `chains` builds the
model's transitions, and `design` adds what can be estimated. None of that depends on who was seen,
so it is made once for a calendar. Each data set then becomes `paths`, which `estimation` fits.
"""

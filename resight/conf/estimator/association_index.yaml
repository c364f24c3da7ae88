# Simple and half-weight indices, and the matrix of dyads
_target_: resight.estimators.AssociationIndex

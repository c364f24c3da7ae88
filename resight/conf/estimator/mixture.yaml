# Abundance, mortality and trend with one or two classes (Whitehead & Wimmer 2005)
_target_: resight.estimators.Mixture

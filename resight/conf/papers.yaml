# The papers that `resight reproduce` covers. Each names a folder of experiments.
sociality: "Whitehead & Gero (2014): using social structure to improve mortality estimates"
heterogeneity: "Whitehead & Wimmer (2005): heterogeneity and mark-recapture assessment"
movement: "Whitehead (2001): movement from opportunistic individual identifications"
azores: "Matthews, Steiner & Gordon (2001): sperm whale photo-ID data from the Azores"
dyads: "Klaich et al. (2011): dyad association under imperfect and heterogeneous detection"

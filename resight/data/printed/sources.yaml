# Where each file's counts come from. A report prints this above any fit to them.
whitehead_2001_table5: >-
  The data are the counts in Table 5 of Whitehead (2001): sperm whales in common between samples
  off the Galápagos (G) and the coastal eastern tropical Pacific (E), with sample sizes on the
  diagonal. The column printed as 1986 E is taken as 1985 E.
matthews_2001_table3: >-
  The data are the counts in Table 3 of Matthews, Steiner & Gordon (2001): sperm whales identified
  in the Azores before and from 1 August.
klaich_2011_dyads: >-
  The data are daily counts of the 2,485 dyads of 71 Commerson's dolphins, partly reconstructed.
  Klaich et al. (2011) print no counts. These were tallied from the identifications that Gimenez et
  al. (2019) published. On days 3 and 4, the dyads with one animal seen and with neither were then
  solved back from the paper's estimates, so results that depend on those four cells are no
  independent check of the paper.

Abrahamsen and Hansen 2011: "A cure for variance inflation in high dimensional kernel principal
  component analysis. Journal of Machine Learning Research 12, 2027–2044."
Ledoit and Wolf 2004: "Journal of Multivariate Analysis 88, 365–411."
Siems et al. 2022: "Multistage classification identifies altered cortical phase- and
  amplitude-coupling in Multiple Sclerosis. NeuroImage. doi:10.1016/j.neuroimage.2022.119752"

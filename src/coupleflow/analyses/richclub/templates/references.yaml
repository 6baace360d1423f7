Antonakakis et al. 2017: "Reconfiguration of dominant coupling modes in mild traumatic brain injury
  mediated by δ-band activity. Neuroscience 356, 275–286. doi:10.1016/j.neuroscience.2017.05.032"
Bassett et al. 2009: "Cognitive fitness of cost-efficient brain functional networks. PNAS 106,
  11747–11752."
He et al. 2005: "Laplacian score for feature selection. Advances in Neural Information Processing
  Systems."
Pascual-Marqui 2007: "Instantaneous and lagged measurements of linear and nonlinear dependence
  between groups of multivariate time series. arXiv:0711.1455"

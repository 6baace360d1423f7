Barachant et al. 2012: "Multiclass brain–computer interface classification by Riemannian geometry.
  IEEE Transactions on Biomedical Engineering 59, 920–928."
Haufe et al. 2014: "On the interpretation of weight vectors of linear models in multivariate
  neuroimaging. NeuroImage 87, 96–110."
Wolpert 1992: "Stacked generalization. Neural Networks 5, 241–259."

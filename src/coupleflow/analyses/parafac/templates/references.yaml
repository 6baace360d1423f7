Tangwiriyasakul et al. 2019: "Tensor decomposition of TMS-induced EEG oscillations reveals
  data-driven profiles of antiepileptic drug effects. Scientific Reports 9, 17057.
  doi:10.1038/s41598-019-53565-9"

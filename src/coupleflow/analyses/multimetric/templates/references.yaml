Prado et al. 2023: "Harmonized multi-metric and multi-centric assessment of EEG source space
  connectivity for dementia characterization. Alzheimer's & Dementia: DADM 15, e12455.
  doi:10.1002/dad2.12455"

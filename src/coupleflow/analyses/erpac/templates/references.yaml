Glim et al. 2019: "Phase-amplitude coupling of neural oscillations can be effectively probed with
  concurrent TMS-EEG. Neural Plasticity, 6263907."
Voytek et al. 2013: "A method for event-related phase/amplitude coupling. NeuroImage 64, 416–424."

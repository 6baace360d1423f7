# `coupleflow demo --analysis erpac`: 8 simulated subjects get single pulses and trains at 5 Hz,
# over the left motor cortex and as sham. Only the real ones couple theta to gamma.
output: results/demo-erpac
cohorts:
  study: {bids: results/demo-erpac-data, task: tms}
contrasts:
  motor: {entity: acquisition, case: active, control: sham}
erpac:
  electrodes: {motor: [C3, FC1]}

# `coupleflow demo --analysis multimetric`: 16 patients and 16 controls, simulated at two sites with
# different caps, gains and sampling rates. Budgets suit two cores.
output: results/demo-multimetric
cohorts:
  study: {bids: results/demo-multimetric-data, task: rest}
contrasts:
  patients: {column: group, case: patient, control: control}
multimetric: {repeats: 1, trials: 10}

# `coupleflow demo --analysis parafac`: 8 simulated subjects get a drug and a placebo in random
# order, with TMS before and after each. The drug halves the occipital alpha that a pulse induces.
output: results/demo-parafac
cohorts:
  study: {bids: results/demo-parafac-data, task: tms}
conditions:  # `treatment` is a column of each subject's sessions.tsv
  pre-drug: {table: {treatment: drug}, acquisition: pre}
  post-drug: {table: {treatment: drug}, acquisition: post}
  pre-placebo: {table: {treatment: placebo}, acquisition: pre}
  post-placebo: {table: {treatment: placebo}, acquisition: post}
contrasts:
  drug: {entity: condition, case: post-drug, control: pre-drug}
  placebo: {entity: condition, case: post-placebo, control: pre-placebo}
parafac: {placebo: placebo}

"""Ridge on each view of the data, stacked inside the training folds."""

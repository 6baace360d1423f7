"""Seeds, folds, relabelings, tests, baselines and shards, shared by all analyses."""

"""What plans and jobs are made of: recordings, paths, costs, shards, and the stages' own."""

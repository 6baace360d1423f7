"""Error rates and power of every test, on real recordings with random labels."""

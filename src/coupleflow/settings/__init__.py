"""Reading a config, and the types that its sections are made of."""

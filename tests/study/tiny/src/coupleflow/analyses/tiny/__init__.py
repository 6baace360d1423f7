"""The smallest analysis: how much clean time each group has."""

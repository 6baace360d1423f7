"""How steady and reliable the features are. docs/steadiness.md has the results."""

"""A whole study: its config, its plan and its page. Only this package knows the analyses."""

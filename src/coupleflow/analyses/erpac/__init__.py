"""Event-related phase-amplitude coupling after TMS (Glim et al. 2019)."""

"""Non-negative PARAFAC of TMS-induced oscillations (Tangwiriyasakul et al. 2019)."""

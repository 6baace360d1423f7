"""From Okabe and Ito's colour-blind-safe palette."""

CASE, CONTROL, NEUTRAL, HIGHLIGHT = "#D55E00", "#0072B2", "#8a8f98", "#009E73"

# Can other control values protect a low western stock (OM14) at less cost in catch where it is healthy (OM1)?
# The authors leave a search of the controls as further work. This one includes noise.
notebook: bluefin
fixed:
  scenarios: [OM1, OM14]
  procedures: [FXP_1]
grid:
  fxp_1_beta: [0.25, 0.5, 1.0]
  threshold: [1.0, 2.0]

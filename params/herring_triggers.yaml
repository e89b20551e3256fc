# The report recommends trying triggers from Blim to MSY Btrigger, each with several targets.
# Which pairs keep the risk within 5%, in its own set-up and with WD01's lighter fish?
notebook: herring
fixed:
  scenarios: [main, wd01]
  procedures: [advice_rule]
grid:
  trigger: [2500, 2850, 3184]
  target_f: [0.05, 0.075, 0.102]

# No procedure keeps the stock above 0.8 BMSY in half of the years, and the authors expect that to take lower
# catches. How low must the harvest rate go, and how much of the cut does keeping small fish save?
notebook: sablefish
fixed:
  procedures: [Fl0.00_HR5.5_ph5, Fl0.00_HR5.5_ph5_frt]
grid:
  max_harvest_rate: [0.025, 0.035, 0.045, 0.055]

# The authors test new Canadian vessels whose conversion factors are 10% too high. How large a bias, in both
# surveys (OM5a) or in 3LNO alone (OM5b), can the rule bear, and how much does it owe to its multiplier mu?
notebook: halibut
fixed:
  scenarios: [OM5a, OM5b]
  procedures: [combined]
grid:
  conversion_bias: [0.8, 1.0, 1.1, 1.25, 1.5]
  mu: [0.963, 1.0]

# The penalty on catchability sets the size of the stock. Does the choice of target survive a weaker penalty?
notebook: redfish
fixed:
  procedures: [survey]
grid:
  sigma_q: [0.2, 0.6, 1.0]
  j_target: [1.1, 1.2, 1.3]

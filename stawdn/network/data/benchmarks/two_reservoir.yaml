# Gessler (1985): five new pipes, three old ones, and two fire flows.
inp: two_reservoir/TRN.inp
costs: {file: two_reservoir/costs.csv, column: new_cost_usd_per_m}
roughness: 120
decisions:
  - pipes: [6, 8, 11, 13, 14]
  - pipes: [1, 4, 5]
    actions: [keep, clean, duplicate]
    duplicates: [101, 104, 105]
    cleaning_costs: {file: two_reservoir/costs.csv, column: cleaning_cost_usd_per_m}
    cleaned_roughness: 120
loadings:
  - name: normal
    demand: {file: two_reservoir/loadings.csv, column: Normal Condition Demand (l/s)}
    min_pressure: {file: two_reservoir/loadings.csv, column: Normal Conditions MinPressure (m)}
  - name: fire at 7
    demand: {file: two_reservoir/loadings.csv, column: FireFlow1 Demand (l/s)}
    min_pressure: {file: two_reservoir/loadings.csv, column: Fireflow1 MinPressure (m)}
  - name: fire at 12
    demand: {file: two_reservoir/loadings.csv, column: FireFlow2 Demand (l/s)}
    min_pressure: {file: two_reservoir/loadings.csv, column: FireFlow2 MinPressure (m)}
best_known: {epanet: 1750103}

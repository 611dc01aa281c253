# Size a new estate, and decide what the old mains need in order to feed it.
inp: hillside.inp
costs: {file: sizes.csv, column: cost_per_m}
roughness: 140  # of any pipe that is laid

decisions:
  - pipes: [M1, M2, M4]
    actions: [keep, clean, replace, duplicate]
    cleaning_costs: {file: sizes.csv, column: cleaning_per_m}
    cleaned_roughness: 120
  - pipes: [N1, N2]  # the estate's spine is laid in one size
    same_size: true
  - pipes: [N3, N4, N5, N6]
    actions: [new, none]
  - pipes: N7

min_pressure: {default: 25, E5: 20}
max_velocity: 2
loadings:
  - name: peak hour
  - name: fire at the school
    extra_demand: {School: 15}
    min_pressure: 14

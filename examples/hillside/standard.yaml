# The estate of hillside.yaml, designed to a utility's standard.
inp: hillside.inp
costs: {file: sizes.csv, column: cost_per_m}
roughness: 140  # of any pipe that is laid

decisions:
  - pipes: "M*"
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
min_diameter: 100
max_gradient: {"N*": 5}  # m a km, in the estate's pipes
taper: true
fire:
  hydrants: all
  flow: {default: 10, School: 15}
  min_pressure: 14
outages:
  pipes: all
  min_pressure: 14

# Farmani, Savic and Walters (2004). Pipes under major roads cost more.
inp: exnet/EXN.inp
actions: [none, new]
decisions:
  - pipes: &major {file: exnet/major_roads.csv, column: Pipe ID, prefix: dup}
    costs: {file: exnet/costs.csv, column: major_road_cost_gbp_per_m}
  - pipes: dup*
    except: *major
    costs: {file: exnet/costs.csv, column: minor_road_cost_gbp_per_m}
min_pressure: 20
demand_nodes_only: true
exempt: [1107]
pressure_floor: null  # the published problem leaves the other nodes free
best_known: {epanet: 16272000}

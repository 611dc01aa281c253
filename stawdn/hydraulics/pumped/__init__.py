"""The compiled solver for networks with pumps, valves, tanks and controls, over whole periods.

`plant_reader` reads the devices from EPANET into the records of `plant`, and `wiring` places them
in the loops. `period` then takes eight designs through each loading of the `schedule`: `balance`
solves an instant, with the laws of `devices`, and `controls` and `rules` move on to the next.
"""

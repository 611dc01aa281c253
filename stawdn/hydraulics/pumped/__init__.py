"""The compiled solver for networks with pumps, valves, tanks and controls, over whole periods."""

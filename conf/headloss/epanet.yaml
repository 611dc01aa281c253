# EPANET's formula, whichever the file chooses, with EPANET's own constants.
name: epanet

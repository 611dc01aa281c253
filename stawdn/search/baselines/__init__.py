"""The field's usual methods, as baselines: differential evolution, particle swarms and DDS.

They use nothing that a user's algorithm cannot: each minimises `search.objective`, a batch at a
time. The genetic algorithm, in `search/genetic.py`, is a fourth.
"""

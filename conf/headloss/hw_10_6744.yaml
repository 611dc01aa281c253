# The paper's first Hazen-Williams constant, with the exponents that reproduce its tables.
name: hw_10_6744
omega: 10.6744
alpha: 1.852
beta: 4.871

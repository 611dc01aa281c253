# The paper's second Hazen-Williams constant, with the exponents that reproduce its tables.
name: hw_10_5088
omega: 10.5088
alpha: 1.85
beta: 4.87

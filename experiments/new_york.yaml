description: The paper's runs on the New York network, with a fixed and a rising penalty.
published: true
network: new_york
grid:
  headloss: [hw_10_6744, hw_10_5088]
  penalty: [fixed, linear]
seeds: 20

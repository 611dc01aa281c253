description: The paper's runs on the two-loop network, with a fixed and a rising penalty.
published: true
network: two_loop
grid:
  penalty: [fixed, linear]
seeds: 20

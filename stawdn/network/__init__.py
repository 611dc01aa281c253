"""The sizing problem: a network, the options of its pipes and its loadings, read from files."""

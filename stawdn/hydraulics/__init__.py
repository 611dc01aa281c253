"""Solves designs, and says whether they meet a problem's limits.

Start at `evaluator` for what a search sees, `verdict` and `limits` for what is checked, and
`assessment` for what an engineer is told. The three engines are `gravity`, `pumped` and `epanet`;
the first two are compiled, and share `kernel`.
"""

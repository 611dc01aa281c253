"""Composes a config from conf/ and overrides with Hydra, and guards what files may do in it.

Start at `composer.py`. docs/reference/trust.md states the rules that the guards enforce.
"""

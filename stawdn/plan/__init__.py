"""From overrides and study files to checked configurations. Hydra lives here."""

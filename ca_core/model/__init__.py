"""From rules to one setting that can be simulated or predicted."""

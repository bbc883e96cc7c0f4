"""From options to results: plugins, plans, samples, statistics and sweeps."""

"""Everything that imports numba. A run that finds its code in the cache never comes here."""

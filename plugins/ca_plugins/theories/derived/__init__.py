"""Theory worked out from a pipeline's own stages, with no knowledge of any model."""

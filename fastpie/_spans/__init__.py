"""The span engine: multigrid, SOR and the direct solver on lists of spans, for any clone."""

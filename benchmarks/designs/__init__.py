"""Trial designs unlike the paper's, each simulated both as observed and in full."""

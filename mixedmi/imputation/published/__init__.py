"""What only the `published` method uses: the paper's draws, and chained equations for gaps."""

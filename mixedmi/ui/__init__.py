"""What the pages share: state, background jobs and form parts."""

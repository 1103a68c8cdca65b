"""Win statistics: an arm's subjects meet the reference arm's in pairs, and are compared tier by tier."""

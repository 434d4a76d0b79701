"""One new hospital anywhere on the land (the leader), and every hospital's beds (the follower)."""

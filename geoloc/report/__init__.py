"""One page that makes the case for a plan, on screen and on paper."""

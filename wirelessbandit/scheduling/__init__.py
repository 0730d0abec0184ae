"""Pure combinatorics: the greedy and the best schedule for given weights, and capacity."""

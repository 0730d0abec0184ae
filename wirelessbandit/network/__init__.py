"""Who can talk to whom: the graph, its interference, built-in topologies and file readers."""

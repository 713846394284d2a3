"""First models: flat start, k-means, SOM and LVQ."""

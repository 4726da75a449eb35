"""The methods that stand a set of points for the source: the auction and Sinkhorn."""

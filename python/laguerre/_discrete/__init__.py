"""Transport between finitely many points: the auction and Sinkhorn's iteration."""

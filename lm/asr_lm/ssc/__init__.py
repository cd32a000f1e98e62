"""An infinite vocabulary from a stochastically segmented corpus (Mori, Takuma and Kurata, 2006)."""

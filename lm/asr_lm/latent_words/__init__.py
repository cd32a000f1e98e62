"""Latent words language models (Deschacht et al., 2012; Masumura et al., 2019)."""

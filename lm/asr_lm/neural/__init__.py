"""Neural language models. They need PyTorch."""

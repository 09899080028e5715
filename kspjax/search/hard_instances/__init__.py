"""The adversary's parts: what its instances must be like, and how it breeds them."""

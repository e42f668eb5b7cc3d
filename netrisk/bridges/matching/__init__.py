"""Tying bridges to the links that they carry, and inferring them where there is no inventory."""

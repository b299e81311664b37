"""Adapters for pymt, eWaterCycle and ngen. Each has a page in the manual."""

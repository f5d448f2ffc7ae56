"""Augmentation over listed and lifted Graver bases."""

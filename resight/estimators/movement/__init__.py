"""Residence, migration and diffusion from opportunistic identifications (Whitehead 2001)."""

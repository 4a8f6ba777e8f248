"""Tubes, and the domains that contractors narrow."""

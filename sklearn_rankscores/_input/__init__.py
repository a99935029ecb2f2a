"""Checking and reading what users give: tables, weights, labels and parameters."""

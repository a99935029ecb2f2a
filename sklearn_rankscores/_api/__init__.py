"""The public estimators, functions and display: thin clients of `_model`."""

"""The estimators and the functions: thin clients of `_input` and `_model`."""

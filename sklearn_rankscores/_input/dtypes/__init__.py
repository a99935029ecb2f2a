"""The container and the dtypes that a fit was given, which `restore_types` gives back."""

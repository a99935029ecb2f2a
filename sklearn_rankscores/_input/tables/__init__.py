"""Reading containers as tables of numbers, and giving results back in them."""

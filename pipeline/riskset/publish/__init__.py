"""Output folders: writing them whole, verifying and comparing them."""

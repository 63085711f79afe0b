"""One module for each tab or bar, with its layout beside its tasks."""

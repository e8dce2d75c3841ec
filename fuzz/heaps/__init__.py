"""Generated programs on lists and trees, for the engine `shapes`."""

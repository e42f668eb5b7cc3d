"""From a study's stages to its words and its one report."""

"""The offline map, its charts and the page of a study."""

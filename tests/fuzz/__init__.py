"""libFuzzer targets, one for each parser, and what runs them."""

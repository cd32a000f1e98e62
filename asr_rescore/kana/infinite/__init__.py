"""An infinite vocabulary: word boundaries for raw text, and conversion to any of its substrings."""

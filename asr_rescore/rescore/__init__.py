"""The second pass: language models add score columns, and a weighted sum of columns ranks hypotheses."""

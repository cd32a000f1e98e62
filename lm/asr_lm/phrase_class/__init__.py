"""Phrase class n-gram models (Maeta and Mori, 2012)."""

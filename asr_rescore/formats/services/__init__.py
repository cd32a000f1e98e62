"""This package reads the JSON that Whisper and the speech services write, with a module for each.

`files` has the table of services, and `contents` has the classes that they are read into.
"""

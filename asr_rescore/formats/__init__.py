"""This package reads and writes files, with a module for each format.

Where a file may be in one of several formats, a table lists them. docs/architecture.md says where each is.
"""

"""Readers of delimited text, workbooks, XML and archives."""

"""The version number, shared by the wheel and the output metadata."""

__version__ = "0.4.0"

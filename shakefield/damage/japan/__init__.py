"""The Cabinet Office's model of Japanese buildings."""

"""Headers, units and column types of users' tables, and the constraints of output formats."""

"""The computed results that a scenario's page presents: sites, damage totals, basins and map values."""

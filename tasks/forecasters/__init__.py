"""Everything that forecasts from an origin."""

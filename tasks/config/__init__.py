"""Files that users edit: settings, countries and model descriptions."""

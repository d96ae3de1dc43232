"""The files that users edit are read and checked here: settings, countries and model descriptions."""

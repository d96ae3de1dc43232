"""The models and countries that ship with Kowhai."""

"""From releases to what each model sees, and back to published units."""
